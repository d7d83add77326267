import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { chromium } from 'playwright-core';
import { cached } from '../../scripts/cached.ts';
import { root } from '../../scripts/paths.ts';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Nothing but this computer is ever looked up.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.*, EXCLUDE ::1',
];

function installed() {
  const names = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
  return [
    process.env.CHROME_PATH,
    ...(process.env.PATH ?? '').split(delimiter).flatMap((folder) => names.map((name) => join(folder, name))),
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    chromium.executablePath(),
  ].find((path) => path && existsSync(path));
}

/** The Linux x64 build inside an npm package, with the system libraries that it ships for bare machines. */
async function packaged() {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new Error('No Chrome or Chromium was found. Install one, or set CHROME_PATH.');
  }
  const bundle = join(root, 'node_modules/@sparticuz/chromium');
  const { version } = JSON.parse(readFileSync(join(bundle, 'package.json'), 'utf8'));
  // The package would unpack into the temporary folder, and take a file that was cut short there for a whole one.
  const home = await cached(`chromium-${version}`, async (folder) => {
    const unpack = (name) => brotliDecompressSync(readFileSync(join(bundle, 'bin', `${name}.br`)));
    writeFileSync(join(folder, 'chromium'), unpack('chromium'), { mode: 0o755 });
    for (const name of ['al2023', 'fonts', 'swiftshader'])
      execFileSync('tar', ['-x', '--no-same-owner'], { cwd: folder, input: unpack(`${name}.tar`) });
    writeFileSync(join(folder, 'fonts.conf'), `<fontconfig><dir>${join(folder, 'fonts')}</dir></fontconfig>`);
  });
  return {
    executablePath: join(home, 'chromium'),
    env: {
      ...process.env,
      LD_LIBRARY_PATH: `${join(home, 'lib')}:${home}`,
      FONTCONFIG_PATH: existsSync('/etc/fonts/fonts.conf') ? '/etc/fonts' : home,
    },
  };
}

// Leaving through `exit` lets the browser and the editors be stopped too.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export async function launchChromium() {
  const executablePath = installed();
  return chromium.launch({ args: FLAGS, ...(executablePath ? { executablePath } : await packaged()) });
}

import { existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { chromium } from 'playwright-core';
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
  const { default: bundle } = await import('@sparticuz/chromium');
  // The package unpacks those libraries by itself only on AWS Lambda.
  const home = join(root, 'node_modules/@sparticuz/chromium');
  const { inflate } = await import(join(home, 'build/esm/lambdafs.js'));
  const executablePath = await bundle.executablePath();
  const libraries = join(await inflate(join(home, 'bin/al2023.tar.br')), 'lib');
  const fonts = existsSync('/etc/fonts/fonts.conf') ? '/etc/fonts' : join(tmpdir(), 'fonts');
  return {
    executablePath,
    env: { ...process.env, LD_LIBRARY_PATH: [libraries, dirname(executablePath)].join(':'), FONTCONFIG_PATH: fonts },
  };
}

// Leaving through `exit` lets the browser and the editors be stopped too.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export async function launchChromium() {
  const executablePath = installed();
  return chromium.launch({ args: FLAGS, ...(executablePath ? { executablePath } : await packaged()) });
}

// `npm start`: three sandboxes, and a real editor on a throwaway profile that points at them.
import { spawn, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { dialects } from '../test/sandbox/dialects.ts';
import { CLIENT_SECRET, KEY, startSandbox } from '../test/sandbox/index.ts';
import { startCodeServer } from './code-server.ts';
import { NEWEST } from './install-editor.ts';
import { packageForTrial, packageHelper } from './package.ts';
import { createProfile } from './profile.ts';

// Windows starts `code` through a .cmd file.
const shell = process.platform === 'win32';

async function openEditor(profile) {
  const packages = await Promise.all([packageForTrial(process.argv.includes('--debug')), packageHelper('consumer')]);
  // In a remote terminal, `code` is a stand-in that cannot open a profile of its own.
  const desktop = !process.env.VSCODE_IPC_HOOK_CLI && spawnSync('code', ['--version'], { shell }).status === 0;
  if (!desktop) {
    const { url, password } = await startCodeServer(NEWEST, profile, packages);
    return `Open ${url}/?folder=${encodeURIComponent(profile.workspace)}\nPassword: ${password}`;
  }
  spawnSync('code', [...profile.flags, ...packages.flatMap((file) => ['--install-extension', file])], {
    shell,
    stdio: 'inherit',
  });
  const flags = [...profile.flags, '--disable-workspace-trust', '--new-window', '--wait', profile.workspace];
  spawn('code', flags, { shell }).once('exit', () => process.exit());
  // `code` only launches the editor, which is found again by its profile.
  process.prependOnceListener('exit', () => spawnSync('pkill', ['-f', profile.data]));
  return 'VS Code is opening on a throwaway profile.';
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());

const sandboxes = await Promise.all(Object.keys(dialects).map((vendor) => startSandbox(vendor)));
for (const sandbox of sandboxes) sandbox.lifetime = 120;
const settings = Object.assign(
  // A `vscode:` link would go to the user's everyday profile, not the throwaway one.
  Object.fromEntries(sandboxes.map(({ dialect, redirectUris }) => [`${dialect.section}.redirectUri`, redirectUris[0]])),
  ...sandboxes.map((sandbox) => sandbox.settings),
);

const profile = await createProfile(settings);
process.once('exit', () => rmSync(profile.home, { recursive: true, force: true, maxRetries: 3 }));
const where = await openEditor(profile);

console.log(`
Local sandboxes, not the vendors' servers. Tokens last two minutes.
${sandboxes.map(({ dialect, url }) => `  ${dialect.label.padEnd(18)} ${url}`).join('\n')}

Try these from the Command Palette (F1):
  Example: Call the Applixure API       log in with any name
  Applixure: Sign in with an API Key    ${KEY.id} / ${KEY.secret}  (Applixure and Axway)
  Applixure: Set Client Secret          ${CLIENT_SECRET}  (Axway and AtHoc need it first)
  Example: Call the Axway API, Example: Call the AtHoc API

${where}
Ctrl-C stops everything.`);

// `npm start`: three sandboxes, and a real editor on a throwaway profile that points at them.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dialects } from '../test/support/sandbox/dialects.ts';
import { CLIENT_SECRET, KEY, startSandbox } from '../test/support/sandbox/index.ts';
import { startCodeServer } from './lib/editor/code-server.ts';
import { hasDesktop, openDesktop } from './lib/editor/desktop.ts';
import { NEWEST } from './lib/editor/install.ts';
import { cache } from './lib/paths.ts';
import { packageExtension, packageHelper } from './lib/vsix.ts';
import { createProfile } from './lib/editor/profile.ts';

const desktop = hasDesktop();
if (!desktop && process.platform === 'win32') {
  console.error(
    'On Windows, npm start needs the "code" command. Install VS Code with "Add to PATH", or run npm start in WSL.',
  );
  process.exit(1);
}

async function openEditor(profile) {
  const packages = await Promise.all([
    packageExtension(join(cache, 'trial.vsix'), { debug: process.argv.includes('--debug') }),
    packageHelper('example'),
  ]);
  if (desktop) {
    openDesktop(profile, packages, [profile.workspace]);
    return 'VS Code is opening on a throwaway profile.';
  }
  const { url, password } = await startCodeServer(NEWEST, profile, packages);
  return `Open ${url}/?folder=${encodeURIComponent(profile.workspace)}\nPassword: ${password}`;
}

function writeWelcomePage({ workspace }) {
  const values = { keyId: KEY.id, keySecret: KEY.secret, clientSecret: CLIENT_SECRET };
  const page = readFileSync(join(import.meta.dirname, 'lib/welcome.md'), 'utf8');
  writeFileSync(
    join(workspace, 'README.md'),
    page.replace(/\{\{(\w+)\}\}/g, (_, name) => values[name]),
  );
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK']) process.on(signal, () => process.exit());

const sandboxes = await Promise.all(Object.keys(dialects).map((vendor) => startSandbox(vendor)));
for (const sandbox of sandboxes) sandbox.lifetime = 120;
const settings = Object.assign(
  // A `vscode:` link would go to the user's everyday profile, not the throwaway one.
  Object.fromEntries(sandboxes.map(({ dialect, redirectUris }) => [`${dialect.section}.redirectUri`, redirectUris[0]])),
  ...sandboxes.map((sandbox) => sandbox.settings),
);

const profile = await createProfile({
  ...settings,
  'applixure.apis': sandboxes[0].apis,
  'workbench.startupEditor': 'readme',
});
writeWelcomePage(profile);
process.once('exit', () => rmSync(profile.home, { recursive: true, force: true, maxRetries: 10 }));
const where = await openEditor(profile);

const variables = {
  APPLIXURE_CLI_KEY_ID: KEY.id,
  APPLIXURE_CLI_KEY_SECRET: KEY.secret,
  APPLIXURE_CLI_SETTINGS: join(profile.home, 'unattended.json'),
};
writeFileSync(
  variables.APPLIXURE_CLI_SETTINGS,
  JSON.stringify({ ...sandboxes[0].settings, 'applixure.apis': sandboxes[0].apis }),
);
const assignments = Object.entries(variables).map(([name, value]) =>
  process.platform === 'win32' ? `  $env:${name} = '${value}'` : `  export ${name}='${value}'`,
);

console.log(`
Local sandboxes, not the vendors' servers. Tokens last two minutes.
${sandboxes.map(({ dialect, url }) => `  ${dialect.label.padEnd(18)} ${url}`).join('\n')}

Try these from the Command Palette (F1):
  Sign in to Applixure                  log in with any name
  Applixure: Use in Terminal            then run: applixure api workflow/accounts/42/users/unmapped
  Applixure: Sign in with an API Key    ${KEY.id} / ${KEY.secret}  (Applixure and Axway)
  Applixure: Set Client Secret          ${CLIENT_SECRET}  (Axway and AtHoc need it first)
The Explorer's Example Devices view is another extension that uses the sign-in.

Or with no editor, after "npm run package" and "npm install -g ./applixure-cli.tgz":
${assignments.join('\n')}
  applixure api workflow/accounts/42/users/unmapped

${where}
Ctrl-C stops everything.`);

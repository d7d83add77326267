// `npm run screenshots`: a new user's first minutes, with only the .vsix installed. Every screen is saved in a light
// and a dark theme under .cache/screens, and the ones that the docs show are copied to docs/images.
import { existsSync } from 'node:fs';
import { copyFile, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { startEditor } from '../test/support/editor.ts';
import { KEY, startSandbox } from '../test/support/sandbox/index.ts';
import { sleep, until } from '../test/support/until.ts';
import { cache, root } from './lib/paths.ts';

const IN_DOCS = [
  'signed-out-dark',
  'method-dark',
  'redirect-dark',
  'waiting-dark',
  'accounts-dark',
  'check-failed-dark',
  'terminal-dark',
  'who-dark',
  'example-dark',
];
const screens = join(cache, 'screens');
const sandbox = await startSandbox('applixure');
let editor, win;

async function openEditor(helpers, settings) {
  await editor?.stop();
  editor = await startEditor({
    helpers,
    settings: { 'window.autoDetectColorScheme': true, 'applixure.apis': sandbox.apis, ...settings },
    viewport: { width: 1000, height: 520 },
  });
  win = await editor.open();
}

async function shoot(name, page = win.page, clip = undefined) {
  await page.mouse.move(600, 300);
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    await sleep(900);
    await page.screenshot({ path: join(screens, `${name}-${colorScheme}.png`), clip });
  }
}
const escape = () => win.page.keyboard.press('Escape');
/** A real click would leave the item focused, with its tooltip over the notifications. */
const clickStatus = () => win.status.locator('a').dispatchEvent('click');
const clear = () => win.palette('Notifications: Clear All Notifications');

async function setUpBrowser() {
  await win.statusReads('Sign in to Applixure');
  await clickStatus();
  await shoot('method');
  await escape();
  await win.palette('Applixure: Set Up a Server');
  await shoot('server');
  await win.choose('Applixure', { exact: true });
  await win.answer('The URL of', 'http://auth.example');
  await shoot('address');
  await win.answer('must start with', sandbox.url);
  await win.choose('Set up browser sign-in');
  await shoot('redirect');
  await win.answer('Redirect URI');
  await shoot('application-id');
  await win.answer('Application ID', 'sandbox-app');
  await shoot('client-secret');
  await win.answer('Client secret');
  for (const scope of ['feedback-report:read', 'users:manage']) await win.choose(scope);
  await shoot('scopes');
  await win.box.getByRole('button', { name: 'OK' }).click();
  const tab = await win.browserTab();
  await win.page.bringToFront();
  await shoot('waiting');
  await clickStatus();
  await shoot('continue');
  await escape();
  await tab.bringToFront();
  await shoot('sandbox', tab);
  sandbox.withheld = ['users:manage'];
  await tab.getByRole('button', { name: 'Log in' }).click();
  await tab.getByRole('button', { name: 'Allow' }).click();
  await shoot('callback', tab);
  await tab.close();
  await shoot('narrowed');
  await clear();
}

async function moreAccounts() {
  sandbox.withheld = [];
  await win.palette('Applixure: Sign in with an API Key');
  await shoot('key-id');
  await win.answer('Key ID', KEY.id);
  await (await win.field('Key Secret')).fill(KEY.secret);
  await shoot('key-secret');
  await win.answer('Key Secret');
  await win.page.getByText('Signed in as API key').waitFor();
  await win.palette('Applixure: Use in Terminal');
  await win.choose('API key');
  await shoot('allow-terminal');
  await win.dialog('Allow');
  await shoot('install-offer');
  await win.press('install it in PATH', 'Install in PATH');
  await shoot('install');
  await win.dialog('Install');
  await shoot('installed');
  await clear();
  await win.palette('Terminal: Create New Terminal');
  await sleep(3000);
  await win.palette('View: Toggle Maximized Panel');
  await win.page.locator('.terminal-wrapper.active .xterm').first().click();
  await win.page.keyboard.type(`PS1='$ '; clear\n`);
  await sleep(1000);
  await win.page.keyboard.type('applixure api workflow/accounts/42/users/unmapped\n');
  await shoot('terminal');
  await win.page.keyboard.type('clear; applixure status; applixure api feedback/nothing -o x; applixure api /x\n');
  await shoot('status');
  await win.palette('Terminal: Kill All Terminals');
  await clickStatus();
  await shoot('accounts');
  await win.choose('Applixure account');
  await shoot('actions');
  await win.choose('Copy Access Token');
  await shoot('copy');
  await win.dialog('Cancel');
  await win.palette('Sign in to Applixure');
  await (await win.logIn('grace')).close();
  await shoot('who');
  await win.choose('Applixure account');
  await win.palette('Applixure: Sign Out');
  await win.choose('API key');
  await shoot('sign-out');
  await win.dialog('Sign Out');
}

async function troubleAndHelp() {
  await win.palette('Applixure: Check Connection');
  await win.toast('works');
  await shoot('check');
  await clear();
  sandbox.intercept = (_request, response) => response.writeHead(404).end();
  await win.palette('Applixure: Refresh Token');
  await win.statusReads(/Cannot reach/);
  await shoot('unreachable');
  await clear();
  await clickStatus();
  await shoot('check-failed');
  await win.press('The check failed', 'More…');
  await shoot('more');
  await win.dialog('Show Report');
  await shoot('report');
  sandbox.intercept = (_request, response) => response.writeHead(400).end('{"error":"invalid_grant"}');
  await win.palette('Applixure: Refresh Token');
  await win.statusReads(/again/);
  await shoot('ended');
  await clear();
  sandbox.intercept = () => false;
  await win.palette('Sign in to Applixure');
  await (await win.logIn('grace')).close();
  await shoot('back');
  await win.choose('Its session ended');
  await win.palette('Welcome: Open Walkthrough');
  await win.choose('Get started with Applixure Account');
  await win.page.getByText('Call the API from the terminal').click();
  for (const width of [1100, 1366]) {
    await win.page.setViewportSize({ width, height: 728 });
    await sleep(2000);
    await shoot(`walkthrough-${width}`);
  }
  await win.palette('Preferences: Open User Settings');
  await sleep(3000);
  await win.page.keyboard.type('@ext:aas-tools.applixure-auth');
  await sleep(2000);
  await shoot('settings');
  await win.page.keyboard.press('Escape');
  await win.palette('Extensions: Show Installed Extensions');
  await win.page.locator('.extension-list-item', { hasText: 'Applixure Account' }).first().click();
  await sleep(5000);
  await shoot('extension-page');
  await win.palette('Applixure: Open Manual');
  await sleep(5000);
  await shoot('manual');
}

async function signedOut() {
  await openEditor([]);
  await win.statusReads('Sign in to Applixure');
  await sleep(3000);
  await win.openMenu();
  const menu = await win.page.locator('.monaco-menu-container').first().boundingBox();
  const y = menu.y - 20;
  await shoot('signed-out', win.page, { x: 0, y, width: menu.x + menu.width + 60, height: 520 - y });
}

async function newUser() {
  await openEditor([]);
  for (const part of [setUpBrowser, moreAccounts, troubleAndHelp]) await part();
}

async function customers() {
  await openEditor(['driver'], sandbox.reset().settings);
  await win.accountAction(await win.signIn('applixure', 'acme'), 'Rename Account');
  await win.answer('A new name', 'Acme');
  await win.addPerson('initech', 'Initech');
  await win.accountAction('Initech', 'Sign Out');
  await win.dialog('Sign Out');
  await win.addPerson('obrien', "O'Brien & Söhne");
  await win.openMenu();
  await shoot('menu');
  await escape();
  await win.accountAction('Acme', 'Sign In Again');
  await win.abandonTab();
  await shoot('log-in-as');
  await win.toasts.getByText('see what else to try').click();
  await shoot('ways-out');
  await win.choose('Open Sign-in Page Again');
  await win.logIn('acme');
  await shoot('who');
  await win.choose('Acme', { exact: true });
  win.command('applixure.signIn');
  await win.logIn('initech');
  await win.box.getByPlaceholder('does not say who signed in').press('Enter');
  await shoot('who-unknown');
  await win.choose('Another account…');
  await win.answer('A name for this account', 'Initech');
  await shoot('use-this-name');
  await win.dialog('Use This Name');
  await win.accountAction('Acme', 'Use in Terminal');
  await win.dialog('Allow');
  await win.clearNotifications();
  await win.accountAction("O'Brien & Söhne", 'Use in Terminal');
  await shoot('allow-second');
  await win.dialog('Allow Read-Only');
  await win.configure({ 'applixure.apis': { ...sandbox.apis, reports: 'https://reports.example/v1' } });
  await win.toast('reports.example');
  await shoot('untrusted');
  await win.clearNotifications();
  win.command('applixure.manageAccounts');
  await shoot('untrusted-in-list');
  await win.choose('Trust These Addresses');
  await shoot('trust');
}

async function example() {
  await openEditor(['driver', 'example'], sandbox.reset().settings);
  await win.accountAction(await win.signIn('applixure', 'acme'), 'Rename Account');
  await win.answer('A new name', 'Acme');
  for (const name of ['Globex', 'Initech']) await win.addPerson(name.toLowerCase(), name);
  const [, , account] = await win.accounts();
  const { id } = await win.consent('applixure', [], { account });
  sandbox.intercept = ({ params }, response) =>
    params.refresh_token && response.writeHead(400).end('{"error":"invalid_grant"}');
  await win.command('applixure.refresh', { sessionId: id }).catch(() => {});
  await win.command('devices.focus');
  for (const left of [2, 1]) {
    await until(async () => (await win.page.getByText('Allow access').count()) === left);
    await win.page.getByText('Allow access').first().click();
    await win.dialog('Allow');
  }
  await win.page.getByText('globex-kiosk').waitFor();
  await win.page.locator('.pane-header').first().click();
  await win.clearNotifications();
  await shoot('example');
}

const PARTS = { signedOut, newUser, customers, example };

try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)) await PARTS[name]();
  await mkdir(join(root, 'docs/images'), { recursive: true });
  for (const name of IN_DOCS.filter((each) => existsSync(join(screens, `${each}.png`))))
    await copyFile(join(screens, `${name}.png`), join(root, 'docs/images', `${name}.png`));
} finally {
  await Promise.all([editor?.stop(), sandbox.stop()]);
}

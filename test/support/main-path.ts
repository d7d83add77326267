import assert from 'node:assert/strict';
import { withClient } from './client.ts';
import { READ, UNNAMED } from './fixture.ts';
import { KEY } from './sandbox/index.ts';
import { retry, sleep, until } from './until.ts';

const ENTRY = 'Sign in with Applixure to use Applixure Account (1)';

export async function menuReads(win, rows) {
  await retry(async () => assert.deepEqual(await win.menu(), rows));
}

/** Asks for the tokens of two accounts at once, with `getSession` and with the package. Each must get its own. */
export async function twoAccountsAtOnce(win, sandbox) {
  const users = ['first-key', 'second-key'];
  await win.configure({ 'applixure.apis': { sandbox: `${sandbox.url}/api` } });
  for (const id of users) {
    sandbox.keys[id] = KEY.secret;
    await win.signInWithKey({ ...KEY, id });
  }
  const accounts = (await win.accounts()).filter(({ label }) => users.some((id) => label.endsWith(id)));
  for (const account of accounts) await win.consent('applixure', [], { account });

  const getSessions = (vscode, accounts) =>
    Promise.all(
      accounts.map((account) => vscode.authentication.getSession('applixure', [], { account, silent: true })),
    );
  const sessions = await win.run(getSessions, accounts);
  const userOf = async ({ accessToken }) => (await sandbox.whoami(accessToken)).user;
  assert.deepEqual(await Promise.all(sessions.map(userOf)), users);

  const callAsEach = ({ request }, _vscode, accounts) =>
    Promise.all(
      accounts.map(async ({ id }) => {
        const response = await request({ providerId: 'applixure', id }, 'sandbox/whoami');
        return (await response.json()).user;
      }),
    );
  assert.deepEqual(await withClient(win, callAsEach, accounts), users);
}

/** From the Accounts menu to a live token, through a reload, and out again. It must hold in every supported editor. */
export async function mainPath(win, sandbox) {
  await win.badgeShows(true);
  await menuReads(win, [ENTRY]);
  await win.clickMenu(ENTRY);
  const tab = await win.logIn('ada');
  await tab.getByText('You can close this tab').waitFor();
  const label = await until(async () => (await win.labels())[0]);
  assert.match(label, UNNAMED);
  const row = `${label} (Applixure)`;
  await menuReads(win, [row]);
  await win.badgeShows(false);

  const first = await win.consent('applixure', READ);
  assert.deepEqual(Object.keys(first).sort(), ['accessToken', 'account', 'id', 'scopes']);
  assert.equal((await sandbox.whoami(first.accessToken)).user, 'ada');

  // Shortened only now: on a busy machine, the consent dialogs outlast a 3-second token.
  sandbox.lifetime = 3;
  await win.command('applixure.refresh', { sessionId: first.id });
  const short = await win.getSession('applixure', READ);
  sandbox.lifetime = 3600;
  await sleep(3100);
  assert.equal(await sandbox.whoami(short.accessToken), undefined);
  const second = await win.getSession('applixure', READ);
  assert.deepEqual({ ...second, accessToken: '' }, { ...first, accessToken: '' });
  assert.ok(await sandbox.whoami(second.accessToken));

  await win.palette('Applixure: Refresh Token');
  const third = await until(async () => {
    const session = await win.getSession('applixure', READ);
    return session.accessToken !== second.accessToken && session;
  });
  assert.ok(await sandbox.whoami(third.accessToken));

  await win.reload();
  assert.deepEqual(await win.consent('applixure', READ), third);
  await menuReads(win, [row]);

  // While a window is still starting, its menu can close without taking the click.
  const dialog = win.page.locator('.monaco-dialog-box');
  await retry(async () => {
    if (await dialog.isHidden()) await win.clickMenu(row, 'Sign Out');
    await dialog.waitFor({ timeout: 5000 });
  }, 60_000);
  await win.dialog('Sign Out');
  await menuReads(win, [ENTRY]);
  await win.badgeShows(true);
  assert.equal(await win.getSession('applixure', READ), undefined);
}

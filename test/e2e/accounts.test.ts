import assert from 'node:assert/strict';
import { READ, useEditor } from '../support/fixture.ts';
import { menuReads, twoAccountsAtOnce } from '../support/main-path.ts';
import { KEY } from '../support/sandbox/index.ts';
import { retry, until } from '../support/until.ts';

describe('several accounts', () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));
  const userOf = async (session) => (await applixure.whoami(session.accessToken)).user;

  it('gives each of two accounts its own token under Promise.all', () => twoAccountsAtOnce(win, applixure));

  it('keeps browser accounts and API keys side by side, and gives each caller the account that it names', async () => {
    const first = await win.signIn('applixure', 'ada');
    await win.signInWithKey(KEY);
    const asked = win.getSession('applixure', READ, { createIfNone: true, clearSessionPreference: true });
    await until(async () => {
      if (await win.page.locator('.monaco-dialog-box').isVisible()) await win.dialog('Allow');
      return win.row('Sign in to another account').isVisible();
    });
    await win.choose('Sign in to another account');
    await win.logIn('grace');
    await win.choose('Another account…');
    await win.answer('A name for this account', first);
    await win.answer('Another account has that name', 'Work [x](command:y) $(bug)');
    await win.answer('as a link or an icon', 'Work [x] (command:y) $ (bug)');
    assert.equal(await userOf(await asked), 'grace');

    const labels = [first, 'API key sandbox-key', 'Work [x] (command:y) $ (bug)'];
    assert.deepEqual(await win.labels(), labels);
    await menuReads(
      win,
      labels.map((label) => `${label} (Applixure)`),
    );
    const users = [];
    for (const account of await win.accounts())
      users.push(await userOf(await win.consent('applixure', READ, { account })));
    assert.deepEqual(users, ['ada', KEY.id, 'grace']);
  });

  it('replaces the session on forceNewSession, and keeps the old one when the sign-in is cancelled', async () => {
    await win.configure({ 'applixure.scopes': READ });
    await win.signIn();
    const old = await win.consent('applixure', READ);

    const cancelled = win.getSession('applixure', READ, { forceNewSession: true });
    await win.dialog('Allow');
    await win.dialog('Cancel');
    await win.press('Signing in', 'Cancel');
    await assert.rejects(cancelled, { name: 'Canceled' });
    assert.deepEqual(await win.getSession('applixure', READ), old);

    const forced = win.getSession('applixure', READ, { forceNewSession: true });
    await win.dialog('Allow');
    await win.logInAgain();
    const renewed = await forced;
    assert.deepEqual(renewed.account, old.account);
    assert.deepEqual(await win.getSession('applixure', READ), renewed);
    await assert.rejects(win.command('applixure.refresh', { sessionId: old.id }), /no session with that sessionId/);
    await menuReads(win, [`${old.account.label} (Applixure)`]);
  });

  it("removes another extension's entry from the Accounts menu when a sign-in satisfies its request", async () => {
    await win.getSession('applixure', READ, {});
    await until(async () => (await win.menu()).length === 2);
    await win.signInWithKey(KEY);
    await menuReads(win, ['API key sandbox-key (Applixure)']);
  });

  it('lists accounts with their details, and refreshes, copies, adds and signs out from the list', async () => {
    applixure.withheld = ['users:manage'];
    await win.configure({ 'applixure.scopes': [...READ, 'users:manage'] });
    await win.signIn();
    await win.status.click();
    const row = win.row('Applixure account');
    assert.match(
      await row.innerText(),
      /Browser · (59|60) min left\s+Applixure \(.*\) · Missing: users:manage · Granted: feedback-report:read/,
    );

    await row.hover();
    await row.getByRole('button', { name: 'Refresh' }).click();
    await until(() => applixure.grants('refresh_token').length === 1);
    await win.page.getByText('Refreshed the token').waitFor();
    await win.choose('Add an account');
    await win.choose('Use an API key');
    await win.enterKey(KEY);
    await until(async () => (await win.labels()).length === 2);

    await win.palette('Applixure: Manage Accounts');
    await row.hover();
    await row.getByRole('button', { name: 'Copy Access Token' }).click();
    await win.dialog('Copy');
    await until(async () => (await applixure.whoami(await win.clipboard()))?.user === 'demo');

    await win.palette('Applixure: Manage Accounts');
    await row.click();
    await win.choose('Sign Out');
    await win.dialog('Sign Out');
    await retry(async () => assert.deepEqual(await win.labels(), ['API key sandbox-key']));
  });
});

// Wrong answers, as people give them. Each must lead back to a token.
import assert from 'node:assert/strict';
import { CLIENT_SECRET, KEY } from '../support/sandbox/index.ts';
import { READ, useEditor } from '../support/fixture.ts';
import { until } from '../support/until.ts';

const SIGNED_IN = /^\s*Applixure\s*$/;

describe('a mistake', () => {
  let win, editor, applixure, athoc;
  useEditor((parts) => ({ win, editor, applixure, athoc } = parts));
  const userOf = async (session) => (await applixure.whoami(session.accessToken)).user;
  const valueOf = async (prompt) => (await win.field(prompt)).inputValue();
  const pressEnter = () => win.page.keyboard.press('Enter');
  const scopeBox = () => win.box.getByPlaceholder('Tick or type scopes');

  async function closeErrorPage() {
    const tab = await win.browserTab();
    await tab.getByText('That did not work').waitFor();
    await tab.close();
  }

  it('in the Application ID leads from the waiting notification back into the set-up, for the same caller', async () => {
    await win.configure({ 'applixure.clientId': 'sandbox-ap' });
    const asked = win.getSession('applixure', READ, { createIfNone: true });
    await win.dialog('Allow');
    await closeErrorPage();
    await (await win.toast('If the page shows an error')).getByText('change the set-up').click();
    assert.equal(await valueOf('The address of'), applixure.url);
    for (const prompt of ['The address of', 'Redirect URI']) await win.answer(prompt);
    assert.equal(await valueOf('Application ID'), 'sandbox-ap');
    await win.answer('Application ID', 'sandbox-app');
    await win.answer('Client secret');
    await win.logIn('ada');
    assert.equal(await userOf(await asked), 'ada');
  });

  it("in AtHoc's organization leads from a cancel back into the set-up, and Enter keeps the secret", async () => {
    await win.configure({ ...athoc.settings, 'applixure.athoc.organization': 'SANDBX' });
    await win.setClientSecret('athoc', CLIENT_SECRET);
    win.command('applixure.athoc.signIn');
    await closeErrorPage();
    await win.press('Signing in', 'Cancel');
    await win.press('The sign-in was cancelled', 'Change Set-up');
    for (const prompt of ['The address of', 'Redirect URI', 'Client ID', 'cannot refresh a token'])
      await win.answer(prompt);
    await win.answer('Organization code', 'SANDBOX');
    await win.answer('Scopes');
    await win.logIn('alan');
    await win.page.getByText('Signed in as alan').waitFor();
    await win.command('applixure.refresh', { sessionId: (await win.consent('athoc')).id });
  });

  it('in the port says that the account is only hidden, and switches back', async () => {
    await win.signInWithKey(KEY);
    await win.configure({ 'applixure.serverUrl': 'http://127.0.0.2:2' });
    await win.press(/no longer name the server or client of API key sandbox-key.*Nobody was signed out/, 'Switch Back');
    await win.statusReads(SIGNED_IN);
    assert.equal(await win.setting('applixure.serverUrl'), applixure.url);
  });

  it('in the address of the set-up costs no setting', async () => {
    await win.configure({ 'applixure.apis': applixure.apis });
    win.command('applixure.configure', { providerId: 'applixure' });
    await win.answer('The address of', 'http://127.0.0.2:2');
    await win.choose('Use an API key');
    await win.enterKey(KEY);
    await scopeBox().press('Enter');
    await win.press('applixure.serverUrl', 'Change Set-up');
    await win.answer('The address of', applixure.url);
    assert.equal(await valueOf('Key ID'), KEY.id);
    await win.enterKey(KEY);
    await scopeBox().press('Enter');
    await win.statusReads(SIGNED_IN);
    assert.deepEqual(await win.setting('applixure.apis'), applixure.apis);
  });

  it("of giving a public client a secret is undone from the error's button", async () => {
    await win.setClientSecret('applixure', 'a-marker-secret-too-many');
    win.command('applixure.signIn');
    await win.logIn();
    await win.press('If the client has no secret, remove it', 'Set Client Secret');
    await win.answer('Leave it empty to remove');
    await win.logIn();
    await win.page.getByText('Signed in as').waitFor();
    await win.toast('Removed the client secret');
  });

  it('of pressing Enter on a filter ticks the scope, and a cancelled sign-in saves no scopes', async () => {
    await win.signIn();
    win.command('applixure.chooseScopes');
    await scopeBox().fill('account-al');
    await pressEnter();
    await win.box.getByText('1 Selected').waitFor();
    await pressEnter();
    await win.abandonTab();
    assert.equal(applixure.requests.at(-1).params.scope, 'account-all:read');
    await win.press('Signing in', 'Cancel');
    await win.toast('The sign-in was cancelled');
    assert.equal(await win.setting('applixure.scopes'), undefined);
  });

  it('of pressing Enter after Add an account replaces nobody', async () => {
    await win.signIn('applixure', 'ada');
    const [ada] = await win.accounts();
    const done = win.command('applixure.manageAccounts');
    await win.choose('Add an account');
    await win.choose('Sign in with the browser');
    await win.logIn('grace');
    await win.box.getByPlaceholder('does not say who signed in').press('Enter');
    await win.answer('A name for this account');
    await done;
    assert.equal((await win.accounts()).length, 2);
    assert.equal(await userOf(await win.consent('applixure', READ, { account: ada })), 'ada');
  });

  it('is not made of two extensions that ask at once: they share one sign-in', async () => {
    const asked = win.getSession('applixure', [], { createIfNone: true });
    const example = win.command('devices.signIn');
    for (let extension = 0; extension < 2; extension++) await win.dialog('Allow');
    await win.logIn('ada');
    assert.equal(await userOf(await asked), 'ada');
    await example;
    assert.equal(applixure.requests.filter(({ path }) => path.endsWith('/authorize')).length, 1);
  });

  it('of finishing a sign-in after Forget All signs nobody in', async () => {
    const done = win.command('applixure.signIn');
    await win.abandonTab();
    await win.forgetAll();
    await done;
    await assert.rejects(fetch('http://127.0.0.1:54833/callback'));
    await win.statusReads('Sign in to Applixure');
  });

  it('is not what an ended account looks like beside one that works, and it can be dismissed', async () => {
    const label = await win.signIn();
    const { id } = await win.consent('applixure');
    await win.signInWithKey(KEY);
    applixure.intercept = (_request, response) => response.writeHead(400).end('{"error":"invalid_grant"}');
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /has ended/);
    await win.statusReads(`Sign in again as ${label}`);
    await win.accountAction(label, 'Sign Out');
    await win.dialog('Sign Out');
    await win.statusReads(SIGNED_IN);
    await until(async () => {
      await win.page.keyboard.press('Escape');
      win.command('applixure.manageAccounts');
      await win.row('Add an account').waitFor();
      return (await win.row('Session ended').count()) === 0;
    });
  });

  it('is not what a slow refresh looks like: it shows its progress', async () => {
    await win.signInWithKey(KEY);
    const { promise: held, resolve: release } = Promise.withResolvers();
    applixure.beforeReply = () => held;
    const done = win.command('applixure.refresh');
    await win.toast('Refreshing the token of API key');
    release();
    await done;
  });

  it('is not to open the walkthrough after signing in: its first step is ticked', async () => {
    await win.signInWithKey(KEY);
    await win.command('resetGettingStartedProgress');
    const later = await editor.open();
    await later.statusReads(SIGNED_IN);
    await later.command('workbench.action.openWalkthrough', 'aas-tools.applixure-auth#start');
    await later.page.locator('[data-done-step-id$="#sign-in"].complete').waitFor({ timeout: 8000 });
    await later.command('workbench.action.closeAllEditors');
  });
});

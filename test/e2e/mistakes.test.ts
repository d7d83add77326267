// Wrong answers, as people give them. Each must lead back to a token.
import assert from 'node:assert/strict';
import { READ, useEditor } from '../support/fixture.ts';
import { KEY } from '../support/sandbox/index.ts';

const SIGNED_IN = /^\s*Applixure\s*$/;

describe('common mistakes', () => {
  let win, editor, applixure;
  useEditor((parts) => ({ win, editor, applixure } = parts));
  const userOf = async (session) => (await applixure.whoami(session.accessToken)).user;
  const valueOf = async (prompt) => (await win.field(prompt)).inputValue();
  const pressEnter = () => win.page.keyboard.press('Enter');
  const scopeBox = () => win.box.getByPlaceholder('Tick or type scopes');

  async function closeErrorPage() {
    const tab = await win.browserTab();
    await tab.getByText('That did not work').waitFor();
    await tab.close();
  }

  it('returns to the setup from the waiting notification after a wrong Application ID, and serves the same caller', async () => {
    await win.configure({ 'applixure.clientId': 'sandbox-ap' });
    const asked = win.getSession('applixure', READ, { createIfNone: true });
    await win.dialog('Allow');
    await closeErrorPage();
    await win.page.bringToFront();
    await win.status.click();
    await win.choose('If the page shows an error');
    assert.equal(await valueOf('The URL of'), applixure.url);
    for (const prompt of ['The URL of', 'Redirect URI']) await win.answer(prompt);
    assert.equal(await valueOf('Application ID'), 'sandbox-ap');
    await win.answer('Application ID', 'sandbox-app');
    await win.answer('Client secret');
    await win.logIn('ada');
    assert.equal(await userOf(await asked), 'ada');
  });

  it('ticks the matching scope when Enter is pressed on a filter, and saves no scopes after a cancelled sign-in', async () => {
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

  it('shares one sign-in between two extensions that ask at the same time', async () => {
    const asked = win.getSession('applixure', [], { createIfNone: true });
    const example = win.command('devices.signIn');
    for (let extension = 0; extension < 2; extension++) await win.dialog('Allow');
    await win.logIn('ada');
    assert.equal(await userOf(await asked), 'ada');
    await example;
    assert.equal(applixure.requests.filter(({ path }) => path.endsWith('/authorize')).length, 1);
  });

  it('signs nobody in when a browser sign-in is finished after Forget All', async () => {
    const done = win.command('applixure.signIn');
    await win.abandonTab();
    await win.forgetAll();
    await done;
    await assert.rejects(fetch('http://127.0.0.1:54833/callback'), /fetch failed/);
    await win.statusReads('Sign in to Applixure');
  });

  it('shows the progress of a slow refresh', async () => {
    await win.signInWithKey(KEY);
    const { promise: held, resolve: release } = Promise.withResolvers();
    applixure.beforeReply = () => held;
    const done = win.command('applixure.refresh');
    await win.toast('Refreshing the token of API key');
    release();
    await done;
  });

  it("ticks the walkthrough's first step when it is opened after the sign-in", async () => {
    await win.signInWithKey(KEY);
    await win.command('resetGettingStartedProgress');
    const later = await editor.open();
    await later.statusReads(SIGNED_IN);
    await later.command('workbench.action.openWalkthrough', 'aas-tools.applixure-auth#start');
    await later.page.locator('[data-done-step-id$="#sign-in"].complete').waitFor({ timeout: 8000 });
    await later.command('workbench.action.closeAllEditors');
  });
});

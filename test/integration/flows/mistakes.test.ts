// Wrong answers, as people give them. Each must lead back to a token.
import assert from 'node:assert/strict';
import { READ, useHeadlessWindow } from '../../support/headless-window.ts';
import { CLIENT_SECRET, KEY } from '../../support/sandbox/index.ts';

describe('a wrong answer from the user', () => {
  let win, applixure, athoc;
  useHeadlessWindow((parts) => ({ win, applixure, athoc } = parts));

  it('returns to the setup after a cancelled sign-in with a wrong AtHoc organization, and keeps the secret on Enter', async () => {
    await win.configure({ ...athoc.settings, 'applixure.athoc.organization': 'SANDBX' });
    await win.setClientSecret('athoc', CLIENT_SECRET);
    win.command('applixure.athoc.signIn');
    assert.match(await (await fetch(await win.browserTab())).text(), /That did not work/);
    await win.press('Signing in', 'Cancel');
    await win.press('The sign-in was cancelled', 'Change Setup');
    for (const prompt of ['The URL of', 'Redirect URI', 'Client ID', 'cannot refresh a token'])
      await win.answer(prompt);
    await win.answer('Organization code', 'SANDBOX');
    await win.answer('Scopes');
    await win.logIn('alan');
    await win.success('Signed in as alan');
    await win.command('applixure.refresh', { sessionId: (await win.getSession('athoc')).id });
    assert.equal(athoc.grants('refresh_token').length, 1);
  });

  it('says that the account is only hidden after a wrong port is entered, and restores it when the edit is undone', async () => {
    await win.signInWithKey(KEY);
    await win.configure({ 'applixure.serverUrl': 'http://127.0.0.2:2' });
    await win.toast(/API key sandbox-key cannot get a token.*no longer contain its server/);
    await win.configure({ 'applixure.serverUrl': applixure.url });
    await win.statusReads('Applixure');
    assert.deepEqual(await win.labels(), ['API key sandbox-key']);
  });

  it('keeps the other settings when a mistyped server URL is corrected', async () => {
    await win.configure({ 'applixure.apis': applixure.apis });
    win.command('applixure.configure', { providerId: 'applixure' });
    await win.answer('The URL of', 'http://127.0.0.2:2');
    await win.choose('Replace');
    await win.choose('Use an API key');
    await win.enterKey(KEY);
    await win.acceptScopes();
    await win.dialog('Cancel');
    await win.press('applixure.serverUrl', 'Change Setup');
    await win.answer('The URL of', applixure.url);
    assert.equal((await win.field('Key ID')).value, KEY.id);
    await win.enterKey(KEY);
    await win.acceptScopes();
    await win.statusReads('Applixure');
    assert.deepEqual(win.settings['applixure.apis'], applixure.apis);
  });

  it("removes a secret that was wrongly given to a public client through the error's button", async () => {
    await win.setClientSecret('applixure', 'a-marker-secret-too-many');
    win.command('applixure.signIn');
    await win.logIn();
    assert.match(
      await win.pressInMore('invalid_client', 'Set Client Secret'),
      /If the client has no secret, remove it/,
    );
    await win.answer('Leave it empty to remove');
    await win.logIn();
    await win.success('Signed in as');
    await win.toast('Removed the client secret');
  });

  it('replaces no account when the user presses Enter after Add an account', async () => {
    await win.signIn('applixure', 'ada');
    const [ada] = await win.accounts();
    const done = win.command('applixure.manageAccounts');
    await win.choose('Add an account');
    await win.choose('Sign in with the browser');
    await win.logIn('grace');
    await win.answer('does not say who signed in');
    await win.answer('A name for this account');
    await done;
    assert.equal((await win.accounts()).length, 2);
    assert.equal((await applixure.whoami((await win.getSession('applixure', READ, ada)).accessToken)).user, 'ada');
  });

  it('shows an ended account separately from a working one, and lets the user dismiss it', async () => {
    const label = await win.signIn();
    const { id } = await win.getSession('applixure');
    await win.signInWithKey(KEY);
    applixure.intercept = (_request, response) => response.writeHead(400).end('{"error":"invalid_grant"}');
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /has ended/);
    await win.statusReads(`Sign in again as ${label}`);
    await win.accountAction(label, 'Sign Out');
    await win.dialog('Sign Out');
    await win.statusReads('Applixure');
    win.command('applixure.manageAccounts');
    await win.row('Add an account');
    assert.equal(win.editor.row('Session ended'), undefined);
  });

  it('offers the browser setup or an API key when the Application ID is missing', async () => {
    await win.configure({ 'applixure.clientId': null });
    await win.statusReads('Sign in to Applixure');
    win.clickStatus();
    await win.row('Use an API key');
    await win.choose('Needs the Application ID');
    await win.field('Redirect URI');
  });

  it('copies no token when the user cancels the confirmation', async () => {
    await win.signInWithKey(KEY);
    const done = win.command('applixure.copyAccessToken');
    await win.dialog('Cancel');
    assert.equal(await done, undefined);
    assert.equal(win.editor.clipboard, '');
  });
});

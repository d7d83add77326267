import assert from 'node:assert/strict';
import { createServer } from 'node:net';
import { LINK, READ, UNNAMED, useEditor } from '../support/fixture.ts';
import { mainPath, menuReads } from '../support/main-path.ts';
import { close, listen } from '../support/sandbox/index.ts';
import { retry, until } from '../support/until.ts';

describe('signing in with the browser', () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));
  const authorize = () => applixure.requests.find(({ path }) => path === '/oauth2/authorize').params;

  it('signs in from the Accounts menu without scopes, keeps the token through a reload, and signs out', async () => {
    await mainPath(win, applixure);
    assert.equal(authorize().scope, undefined);
    assert.equal(authorize().code_challenge_method, 'S256');
    assert.match(applixure.grants('authorization_code')[0].params.code, /\+a\/b==$/);
  });

  it('requests the scopes in the settings, and clears the badge even if fewer are granted', async () => {
    applixure.withheld = ['users:manage'];
    await win.configure({ 'applixure.scopes': ['users:manage', ...READ] });
    await menuReads(win, ['Sign in with Applixure to use Applixure Account (1)']);
    await win.clickMenu('Sign in with Applixure');
    await win.logIn();
    await win.toast(/did not grant Applixure account.* these scopes: users:manage/);
    await win.badgeShows(false);
    assert.equal(authorize().scope, 'feedback-report:read users:manage');
    assert.deepEqual((await win.consent('applixure', ['users:manage'])).scopes, READ);
    assert.equal(applixure.grants('authorization_code').length, 1);
    assert.equal(await win.toasts.count(), 1);
  });

  it('accepts the callback as a link, and ignores a link with a different state', async () => {
    await win.configure({ 'applixure.redirectUri': LINK });
    const done = win.command('applixure.signIn');
    await win.logIn();
    await win.openLink(`${LINK}?code=stranger&state=foreign`);
    await win.openLink(applixure.callbacks[0].replace('/callback', '/callback/axway'));
    await win.toast('did not arrive at');
    assert.deepEqual(applixure.grants('authorization_code'), []);
    await win.openLink(applixure.callbacks[0]);
    await done;
    assert.match((await win.labels()).join(), UNNAMED);
    await win.toast('No sign-in is waiting for that link');
  });

  it('offers to paste the callback URL when the callback cannot reach the editor', async () => {
    await win.configure({ 'applixure.redirectUri': 'https://app.example/callback' });
    const done = win.command('applixure.signIn');
    await win.logIn();
    await (await win.toast("copy the browser's address")).getByText('paste it here').click();
    await win.answer('Paste the whole address', 'https://app.example/callback');
    await win.answer('has no "code" in it', 'https://app.example/callback?code=stranger&state=foreign');
    await win.answer('from another sign-in', applixure.callbacks[0].replace('/callback', '/callback/axway'));
    await win.answer('did not arrive at', ` ${applixure.callbacks[0]} `);
    await done;
    assert.match((await win.labels()).join(), UNNAMED);
  });

  it('rejects with a CancellationError on Cancel, and frees the port', async () => {
    const asked = win.getSession('applixure', ['users:manage'], { createIfNone: true });
    await win.dialog('Allow');
    await win.dialog('Copy');
    await win.statusReads('Signing in to Applixure');
    await win.press('Signing in to Applixure', 'Cancel');
    await assert.rejects(asked, { name: 'Canceled' });
    await assert.rejects(fetch('http://127.0.0.1:54833/callback'), /fetch failed/);
    await until(async () => (await win.toasts.filter({ hasText: 'Signing in to' }).count()) === 0);
  });

  it("explains denied consent once, and shows the server's words as plain text", async () => {
    applixure.denial = 'No. [Click](command:workbench.action.quit) <b>now</b>';
    await win.clickMenu('Sign in with Applixure');
    const tab = await win.logIn('demo', 'Deny');
    const toast = await win.toast('cancelled in the browser (access_denied: No. [Click]');
    assert.equal(await toast.locator('.notification-list-item-message :is(a, b)').count(), 0);
    assert.equal(await win.toasts.filter({ hasText: 'access_denied' }).count(), 1);
    await tab.getByText('You are not signed in').waitFor();
    assert.doesNotMatch(await tab.content(), /Click/);
    assert.deepEqual(await win.labels(), []);
  });

  it('reports a busy redirect port, and continues with a pasted callback', async () => {
    const other = createServer((socket) => socket.destroy());
    await listen(other, '127.0.0.1', 54833);
    const done = win.command('applixure.signIn');
    await win.logIn().finally(() => close(other));
    await win.press(/Port 54833 is in use.*applixure\.redirectUri/, 'Paste Callback Address');
    await win.answer('Paste the whole address', applixure.callbacks[0]);
    await done;
    assert.equal((await win.labels()).length, 1);
  });

  it('reopens the sign-in page, copies its link, and keeps waiting after an error callback without state', async () => {
    const done = win.command('applixure.signIn');
    await win.abandonTab();
    await win.toasts.getByText('see what else to try').click();
    await win.choose('Copy Sign-in Link');
    await retry(async () =>
      assert.deepEqual(Object.fromEntries(new URL(await win.clipboard()).searchParams), authorize()),
    );
    await fetch('http://127.0.0.1:54833/callback?error=invalid_scope&error_description=No+such+scope');
    await win.toast(/still waiting.*invalid_scope: No such scope/);
    await win.status.click();
    await win.choose('Open Sign-in Page Again');
    await win.logIn();
    await done;
    assert.equal((await win.labels()).length, 1);
  });

  it('switches to the localhost redirect when the vscode:// link never arrives', async () => {
    await win.configure({ 'applixure.redirectUri': LINK });
    const done = win.command('applixure.signIn');
    await win.abandonTab();
    await win.status.click();
    await win.row('Use Localhost Redirect').waitFor();
    assert.equal(await win.row('Paste Callback Address').count(), 0);
    await win.choose('Use Localhost Redirect');
    await win.dialog('Use Localhost Redirect');
    await win.logIn();
    await done;
    assert.equal(await win.setting('applixure.redirectUri'), 'http://localhost:54833/callback');
    assert.equal((await win.labels()).length, 1);
  });
});

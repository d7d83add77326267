import assert from 'node:assert/strict';
import { CLIENT_SECRET, KEY, startSandbox } from '../support/sandbox/index.ts';
import { collectMarkers, READ, useEditor } from '../support/fixture.ts';
import { sleep, until } from '../support/until.ts';

describe("the right person's token, for the right server", () => {
  let win, applixure, axway;
  useEditor((parts) => ({ win, applixure, axway } = parts));
  const userOf = async (session) => (await applixure.whoami(session.accessToken)).user;
  const prompts = ({ requests }) =>
    requests.filter(({ path }) => path.endsWith('/authorize')).map(({ params }) => params.prompt);
  async function allowWithNoLoginPage() {
    const tab = await win.browserTab();
    await tab.getByRole('button', { name: 'Allow' }).click();
    await tab.getByText('You can close this tab').waitFor();
    await tab.close();
  }

  it("never falls back to bob's token for a consumer that is allowed both and chose alice", async () => {
    await win.signIn('applixure', 'alice');
    await win.addPerson('bob', 'Robert');
    const [alice, bob] = await win.accounts();
    await win.consent('applixure', READ, { account: bob });
    const { id } = await win.consent('applixure', READ, { account: alice });
    assert.equal(await userOf(await win.getSession('applixure', READ)), 'alice');
    applixure.lifetime = 1;
    await win.command('applixure.refresh', { sessionId: id });
    await sleep(1100);

    let answer = [503, ''];
    applixure.intercept = (_request, response) => response.writeHead(answer[0]).end(answer[1]);
    await assert.rejects(win.getSession('applixure', READ), /HTTP 503/);
    assert.equal(await userOf(await win.getSession('applixure', READ, { silent: true, account: bob })), 'bob');
    answer = [400, ''];
    assert.equal(await until(() => win.getSession('applixure', READ)), undefined);
    answer = [400, '{"error":"invalid_grant"}'];
    await until(async () => {
      assert.equal(await win.getSession('applixure', READ), undefined);
      return (await win.labels()).length === 1;
    });
    assert.equal(await win.getSession('applixure', READ), undefined);
    assert.equal(await userOf(await win.consent('applixure', READ)), 'bob');
    assert.equal(await userOf(await win.getSession('applixure', READ)), 'bob');
  });

  it('asks for consent again when another unnamed person signs in after a sign-out', async () => {
    const first = await win.signIn('applixure', 'alice');
    await win.consent('applixure', READ);
    await win.signOut();
    applixure.loggedIn = 'alice';
    assert.notEqual(await win.signIn('applixure', 'bob'), first);
    assert.equal(await win.getSession('applixure', READ), undefined);
    assert.equal(await userOf(await win.consent('applixure', READ)), 'bob');
  });

  it("does not store the cookie's owner under another name, even where the server ignores prompt=login", async () => {
    const first = await win.signIn('applixure', 'alice');
    await win.addPerson('bob', 'Bob');
    Object.assign(applixure, { loggedIn: 'alice', prompt: 'ignored' });
    await win.accountAction('Bob', 'Sign In Again');
    await allowWithNoLoginPage();
    assert.equal(prompts(applixure).at(-1), 'login');
    await win.choose(first, { exact: true });
    await win.page.getByText(`Signed in as ${first}`).waitFor();
    const account = (await win.accounts()).find(({ label }) => label === 'Bob');
    assert.equal(await userOf(await win.consent('applixure', READ, { account })), 'bob');
  });

  it('keeps single sign-on for an ordinary sign-in, signs in where prompt is refused, and says when the same person is back', async () => {
    await win.configure(axway.settings);
    await win.setClientSecret('axway', CLIENT_SECRET);
    await win.signIn('axway', 'grace');
    Object.assign(axway, { loggedIn: 'grace', prompt: 'refused', requests: [] });
    const again = win.command('applixure.axway.signIn');
    await allowWithNoLoginPage();
    await again;
    assert.equal(await win.toasts.filter({ hasText: 'same person' }).count(), 0);

    win.command('applixure.manageAccounts', { providerId: 'axway' });
    await win.choose('Add an account');
    await win.choose('Sign in with the browser');
    await (await win.browserTab()).getByText('opening the sign-in page again').waitFor();
    await allowWithNoLoginPage();
    await win.toast(/the same person again: grace.*private window/);
    assert.deepEqual(prompts(axway), [undefined, 'login', undefined]);
  });

  it('sends a code nowhere if another configured server issued it', async () => {
    await win.configure({ ...axway.settings, 'applixure.redirectUri': 'https://app.example/callback' });
    const done = win.command('applixure.signIn');
    await win.logIn();
    win.command('applixure.pasteCallback');
    await win.answer('Paste the whole address', `${applixure.callbacks[0]}&iss=${encodeURIComponent(axway.url)}`);
    await done;
    await win.toast('was answered by another server, Axway');
    assert.deepEqual(applixure.grants('authorization_code'), []);
    assert.deepEqual(axway.requests, []);
  });

  it("lists another server's account, switches back to it, revokes only there, and forgets all", async () => {
    const test = await startSandbox('axway');
    const revocations = ({ requests }) => requests.filter(({ params }) => params.token).length;
    try {
      test.keys = { 'test-key': KEY.secret };
      await win.configure({ ...test.settings, 'applixure.axway.scopes': ['resource.WRITE'] });
      await win.signInWithKey({ ...KEY, id: 'test-key' }, 'axway');
      const session = await win.consent('axway');
      await win.configure({ ...axway.settings, 'applixure.axway.scopes': null });
      await win.signInWithKey(KEY, 'axway');
      const [production] = await win.labels('axway');

      await win.accountAction('API key test-key', 'Switch to This Server');
      await until(async () => assert.deepEqual(await win.getSession('axway'), session));
      await until(async () => assert.deepEqual(await win.setting('applixure.axway.scopes'), ['resource.WRITE']));
      await win.accountAction(production, 'Sign Out');
      await win.dialog('Sign Out');
      await until(() => revocations(axway) === 1);
      assert.equal(revocations(test), 0);

      await win.configure(axway.settings);
      await win.forgetAll();
      await until(() => revocations(test) === 1);
      await win.configure(test.settings);
      assert.deepEqual(await win.labels('axway'), []);
    } finally {
      collectMarkers(test);
      await test.stop();
    }
  });
});

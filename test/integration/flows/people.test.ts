import assert from 'node:assert/strict';
import { READ, useHeadlessWindow } from '../../support/headless-window.ts';
import { CLIENT_SECRET, KEY, startSandbox } from '../../support/sandbox/index.ts';

describe("a sign-in's person and server", () => {
  let win, applixure, axway;
  useHeadlessWindow((parts) => ({ win, applixure, axway } = parts));
  const prompts = ({ requests }) =>
    requests.filter(({ path }) => path.endsWith('/authorize')).map(({ params }) => params.prompt);
  /** A login page would let this person in, and fail the test. */
  const allowWithNoLoginPage = () => win.logIn('nobody');
  async function addAccount(providerId) {
    win.command('applixure.manageAccounts', { providerId });
    await win.choose('Add an account');
    await win.choose('Sign in with the browser');
  }

  it("does not store the logged-in person's session under another name, even if the server ignores prompt=login", async () => {
    const first = await win.signIn('applixure', 'alice');
    await addAccount('applixure');
    await win.logIn('bob');
    await win.choose('Another account…');
    await win.answer('A name for this account', 'Bob');
    await win.success('Signed in as Bob');
    win.editor.successes = [];

    Object.assign(applixure, { loggedIn: 'alice', prompt: 'ignored' });
    await win.accountAction('Bob', 'Sign In Again');
    await allowWithNoLoginPage();
    assert.equal(prompts(applixure).at(-1), 'login');
    await win.choose(first);
    await win.success(`Signed in as ${first}`);
    const users = {};
    for (const account of await win.accounts())
      users[account.label] = (
        await applixure.whoami((await win.getSession('applixure', READ, account)).accessToken)
      ).user;
    assert.deepEqual(users, { [first]: 'alice', Bob: 'bob' });
  });

  it('keeps single sign-on for an ordinary sign-in, offers to continue if prompt is rejected, and says when the same person signs in', async () => {
    await win.configure(axway.settings);
    await win.setClientSecret('axway', CLIENT_SECRET);
    await win.signIn('axway', 'grace');
    Object.assign(axway, { loggedIn: 'grace', prompt: 'refused', requests: [] });
    const again = win.command('applixure.axway.signIn');
    await allowWithNoLoginPage();
    await again;
    assert.equal(win.editor.toast('same person'), undefined);

    await addAccount('axway');
    assert.ok((await allowWithNoLoginPage()).searchParams.has('error'));
    await win.press('rejected the request for a new login', 'Try Without Forcing a Login');
    await allowWithNoLoginPage();
    await win.toast(/the same person again: grace.*private window/);
    assert.deepEqual(prompts(axway), [undefined, 'login', undefined]);
  });

  it('does not exchange a code that another configured server issued', async () => {
    await win.configure({ ...axway.settings, 'applixure.redirectUri': 'https://app.example/callback' });
    const done = win.command('applixure.signIn');
    const callback = await win.logIn();
    win.command('applixure.pasteCallback');
    await win.answer('Paste the whole address', `${callback}&iss=${encodeURIComponent(axway.url)}`);
    await done;
    await win.toast('was answered by another server, Axway');
    assert.deepEqual(applixure.grants('authorization_code'), []);
    assert.deepEqual(axway.requests, []);
  });

  it("lists an additional server's account, revokes its tokens only there, and removes it on Forget All", async () => {
    const test = await startSandbox('axway');
    const revocations = ({ requests }) => requests.filter(({ params }) => params.token).length;
    try {
      test.keys = { 'test-key': KEY.secret };
      const Test = { serverUrl: test.url, scopes: ['resource.WRITE'] };
      await win.configure({ ...axway.settings, 'applixure.axway.servers': { Test } });
      for (const [server, id] of [
        ['Axway API Gateway Test', 'test-key'],
        ['Axway API Gateway', KEY.id],
      ]) {
        const done = win.command('applixure.signInWithApiKey', { providerId: 'axway' });
        await win.choose(server);
        await win.enterKey({ ...KEY, id });
        await done;
      }
      const [further, production] = await win.accounts('axway');
      assert.equal(further.label, 'API key test-key (Test)');
      assert.deepEqual((await win.getSession('axway', [], further)).granted, ['resource.WRITE']);
      assert.deepEqual((await win.getSession('axway')).account, production);

      await win.accountAction(production.label, 'Sign Out');
      await win.dialog('Sign Out');
      await win.see(() => revocations(axway) === 1);
      assert.equal(revocations(test), 0);
      assert.equal(await win.getSession('axway'), undefined);

      await win.forgetAll();
      await win.see(() => revocations(test) === 1);
      assert.deepEqual(await win.labels('axway'), []);
    } finally {
      await test.stop();
    }
  });
});

describe('Stop Use in Terminal, with accounts of two providers', () => {
  let win, axway;
  useHeadlessWindow((parts) => ({ win, axway } = parts));

  it('asks which account to stop, and stops only that one', async () => {
    await win.configure(axway.settings);
    for (const providerId of ['applixure', 'axway']) {
      await win.signInWithKey(KEY, providerId);
      const allowing = win.command('applixure.allowTerminal', { providerId });
      await win.dialog('Allow');
      await allowing;
    }
    const done = win.command('applixure.stopTerminal');
    await win.choose('axway');
    await done;
    assert.deepEqual(
      win.permission.allowed().map(({ providerId }) => providerId),
      ['applixure'],
    );
  });
});

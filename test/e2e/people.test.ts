import assert from 'node:assert/strict';
import { READ, useEditor } from '../support/fixture.ts';
import { retry, sleep, until } from '../support/until.ts';

describe("the right person's token, for the right server", () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));
  const userOf = async (session) => (await applixure.whoami(session.accessToken)).user;

  it("never falls back to bob's token for an extension that is allowed both accounts and chose alice", async () => {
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
    assert.equal(await retry(() => win.getSession('applixure', READ)), undefined);
    answer = [400, '{"error":"invalid_grant"}'];
    await until(async () => {
      assert.equal(await win.getSession('applixure', READ), undefined);
      return (await win.labels()).length === 1;
    });
    assert.equal(await win.getSession('applixure', READ), undefined);
    assert.equal(await userOf(await win.consent('applixure', READ)), 'bob');
    assert.equal(await userOf(await win.getSession('applixure', READ)), 'bob');
  });

  it("does not return bob's token after alice's session with the extension's scopes has ended", async () => {
    const own = ['users:manage'];
    await win.configure({ 'applixure.scopes': own });
    await win.signIn('applixure', 'alice');
    await win.addPerson('bob', 'Bobby');
    const [alice, bob] = await win.accounts();
    await win.consent('applixure', own, { account: bob });
    // Alice also gets a session with other scopes, so her account outlives the one that ends.
    const other = win.getSession('applixure', READ, { createIfNone: true, account: alice });
    await win.dialog('Allow');
    await win.logIn('alice');
    await win.choose(alice.label, { exact: true });
    await other;
    const { id } = await win.consent('applixure', own, { account: alice });
    assert.equal(await userOf(await win.getSession('applixure', own)), 'alice');

    applixure.intercept = (_request, response) => response.writeHead(400).end('{"error":"invalid_grant"}');
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /has ended/);
    applixure.intercept = () => false;
    assert.equal(await win.getSession('applixure', own), undefined);

    const asked = win.getSession('applixure', own, { createIfNone: true });
    await win.dialog('Allow');
    await win.choose('Bobby', { exact: true });
    assert.equal(await userOf(await asked), 'bob');
  });

  /** Makes the API name the caller, as `describe` says. */
  async function useUserinfo(describe) {
    applixure.intercept = async ({ path, headers }, response) => {
      if (path !== '/me') return false;
      const { user } = await applixure.whoami(headers.authorization.replace('Bearer ', ''));
      return response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(describe(user)));
    };
    await win.configure({ 'applixure.endpoints': { userinfo: `${applixure.url}/me` } });
  }

  async function addAccount() {
    const done = win.command('applixure.manageAccounts', { providerId: 'applixure' });
    await win.choose('Add an account');
    await win.choose('Sign in with the browser');
    return { done };
  }

  it('keeps two people with the same display name as separate accounts', async () => {
    await useUserinfo((user) => ({ id: user === 'alice' ? '101' : '202', name: 'IT Admin' }));
    await win.signIn('applixure', 'alice');
    await win.consent('applixure', READ);
    const { done } = await addAccount();
    await win.logIn('bob');
    await done;
    assert.equal((await win.accounts()).length, 2);
    assert.equal(await userOf(await win.getSession('applixure', READ)), 'alice');
  });

  it('signs nobody in when the login page is cancelled, though the browser is still logged in', async () => {
    await win.signIn('applixure', 'alice');
    await win.signOut();
    applixure.loggedIn = 'alice';
    const issued = applixure.issued.length;
    const done = win.command('applixure.signIn');
    await (await win.browserTab()).getByRole('button', { name: 'Cancel' }).click({ noWaitAfter: true });
    await win.page.bringToFront();
    await win.toasts.filter({ hasText: 'user_cancelled_login' }).waitFor();
    await win.command('notifications.clearAll');
    await done;
    assert.deepEqual(
      { accounts: await win.accounts(), issuedTokens: applixure.issued.length },
      { accounts: [], issuedTokens: issued },
    );
  });

  it("never stores Acme's token in Globex's account when Enter is pressed, and stops asking once userinfo names both", async () => {
    await win.signIn('applixure', 'acme');
    await win.addPerson('globex', 'Globex');
    const accounts = await win.accounts();
    const usersOf = async () => {
      const users = [];
      for (const account of accounts) users.push(await userOf(await win.consent('applixure', READ, { account })));
      return users;
    };
    const signInAgainWithCookie = async () => {
      await win.accountAction('Globex', 'Sign In Again');
      await (await win.browserTab()).getByRole('button', { name: 'Allow' }).click({ noWaitAfter: true });
      await win.page.bringToFront();
    };
    Object.assign(applixure, { prompt: 'ignored', loggedIn: 'acme' });
    await signInAgainWithCookie();
    const question = win.box.getByPlaceholder('does not say who signed in');
    await question.press('Enter');
    await question.press('Escape');
    assert.deepEqual(await usersOf(), ['acme', 'globex']);

    await useUserinfo((user) => ({ id: user, name: user }));
    const issued = applixure.issued.length;
    await signInAgainWithCookie();
    await until(() => applixure.issued.length > issued);
    await win.toasts.filter({ hasText: accounts[0].label }).first().waitFor();
    assert.deepEqual(
      { accounts: new Set(await win.accounts()), users: await usersOf() },
      { accounts: new Set(accounts), users: ['acme', 'globex'] },
    );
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
});

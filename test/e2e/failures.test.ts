import assert from 'node:assert/strict';
import { CLIENT_SECRET, KEY } from '../support/sandbox/index.ts';
import { READ, useEditor } from '../support/fixture.ts';
import { extensionLog } from '../support/leaks.ts';
import { allowTerminal, closeTerminals, openTerminal, type } from '../support/terminal.ts';
import { sleep, until } from '../support/until.ts';

describe('the way out of a failure', () => {
  let win, editor, applixure;
  useEditor((parts) => ({ win, editor, applixure } = parts));
  const refuse = (grant, status, body = '') =>
    (applixure.intercept = ({ params }, response) =>
      params.grant_type === grant && response.writeHead(status).end(body));

  /** Gives a consumer's session, with a token that has run out. */
  async function expired(signIn) {
    await signIn();
    const session = await win.consent('applixure', READ);
    applixure.lifetime = 1;
    await win.command('applixure.refresh', { sessionId: session.id });
    applixure.lifetime = 3600;
    await sleep(1100);
    return session;
  }

  for (const [option, status, body] of [
    ['createIfNone', 400, ''],
    ['forceNewSession', 403, '{"message":"expired"}'],
  ]) {
    it(`opens the browser for ${option} after a refresh got ${status} ${body}`, async () => {
      const old = await expired(() => win.signIn());
      refuse('refresh_token', status, body);
      assert.equal(await win.getSession('applixure', READ), undefined);
      await win.statusReads('Sign in to Applixure again');
      const asked = win.getSession('applixure', READ, { [option]: true });
      await win.dialog('Allow');
      await win.logInAgain();
      const session = await asked;
      assert.deepEqual(
        { account: session.account, accounts: await win.accounts() },
        { account: old.account, accounts: [old.account] },
      );
      assert.ok(await applixure.whoami(session.accessToken));
      await win.statusReads(/^\s*Applixure\s*$/);
    });
  }

  it('offers the same two remedies in the notification and the status bar when the server does not say why', async () => {
    await win.configure({ 'applixure.clientId': 'sandbox-confidential' });
    await win.setClientSecret('applixure', CLIENT_SECRET);
    const { id } = await expired(() => win.signIn());
    refuse('refresh_token', 400);
    assert.equal(await win.getSession('applixure', READ), undefined);
    const buttons = (await win.toast('cannot get a new token')).locator('.monaco-button');
    assert.deepEqual(await buttons.allInnerTexts(), ['Set Client Secret', 'Sign In Again']);
    await until(async () => assert.match(await extensionLog(editor), /cannot get a new token.*HTTP 400/));

    applixure.intercept = () => false;
    applixure.clients['sandbox-confidential'] = 'a-changed-marker-secret';
    await win.status.click();
    await win.row('Sign In Again').waitFor();
    await win.choose('Set Client Secret');
    await win.answer('Client secret', 'a-changed-marker-secret');
    await win.statusReads(/^\s*Applixure\s*$/);
    assert.equal((await win.getSession('applixure', READ)).id, id);
  });

  it('offers a new sign-in when the server works but one session gets only errors', async () => {
    await expired(() => win.signIn());
    refuse('refresh_token', 500);
    await assert.rejects(win.getSession('applixure', READ), /HTTP 500/);
    await win.statusReads('Cannot reach Applixure');
    await win.status.click();
    await win.press('The connection works, but', 'Sign In Again');
    await win.logInAgain();
    await win.statusReads(/^\s*Applixure\s*$/);
    assert.ok(await win.getSession('applixure', READ));
  });

  it('calls a key wrong that got 403 with no body, and asks again with its ID kept', async () => {
    refuse('client_credentials', 403);
    await win.signInWithKey(KEY);
    applixure.intercept = () => false;
    await win.press('The API key is wrong', 'Enter New Secret');
    assert.equal(await (await win.field('Key ID')).inputValue(), KEY.id);
    await win.enterKey(KEY);
    await win.statusReads(/^\s*Applixure\s*$/);
  });

  it('brings an account that ended back from a plain sign-in, with its consent and its terminal permission', async () => {
    await win.signIn('applixure', 'ada');
    const { id, account } = await win.consent('applixure', READ);
    await allowTerminal(win);
    await openTerminal(win);
    refuse('refresh_token', 400, '{"error":"invalid_grant"}');
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /has ended/);
    assert.match((await type(win, 'applixure token')).err, /has ended.*Sign In Again/);
    const done = win.command('applixure.signIn');
    await win.logIn('ada');
    await win.rows.filter({ hasText: account.label }).filter({ hasText: 'Its session ended' }).click();
    await done;
    assert.deepEqual((await win.getSession('applixure', READ)).account, account);
    assert.equal((await applixure.whoami((await type(win, 'applixure token')).out.trim())).user, 'ada');
    await closeTerminals(win);
  });

  it('leads a right key to other scopes or to the browser, and never asks for its secret', async () => {
    await win.configure({ 'applixure.scopes': [...READ, 'users:manage'] });
    await expired(() => win.signInWithKey(KEY));
    applixure.intercept = ({ params }, response) =>
      params.scope?.includes('users:manage') && response.writeHead(400).end('{"error":"scope_invalid"}');
    assert.equal(await win.getSession('applixure', READ), undefined);
    await win.press('scope_invalid', 'Choose Scopes');
    await win.choose('users:manage');
    await win.box.getByRole('button', { name: 'OK' }).click();
    await win.statusReads(/^\s*Applixure\s*$/);
    const { id, accessToken } = await win.getSession('applixure', READ);
    assert.equal((await applixure.whoami(accessToken)).scope, READ[0]);
    await until(async () => assert.deepEqual(await win.setting('applixure.scopes'), READ));

    refuse('client_credentials', 400, '{"error":"unsupported_grant_type"}');
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /Sign in with the browser/);
    await win.press('unsupported_grant_type', 'Use the Browser');
    await win.logIn('ada');
    const account = await until(async () => (await win.accounts())[1] ?? false);
    assert.ok(await applixure.whoami((await win.consent('applixure', READ, { account })).accessToken));
  });

  /** Moves the token endpoint, and publishes where it is. */
  function publishTokenPath(path) {
    const metadata = {
      issuer: applixure.url,
      authorization_endpoint: `${applixure.url}/oauth2/authorize`,
      token_endpoint: applixure.url + path,
    };
    applixure.movedTokenPath = path;
    applixure.intercept = (request, response) =>
      request.path === '/.well-known/openid-configuration' &&
      response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(metadata));
    return () => applixure.requests.filter((request) => request.path === path).length;
  }

  it('finds the token endpoint during a sign-in, and goes on with the same code and secret once the user agrees', async () => {
    const sent = publishTokenPath('/connect/token');
    await win.configure({ 'applixure.clientId': 'sandbox-confidential' });
    await win.setClientSecret('applixure', CLIENT_SECRET);
    const asked = win.getSession('applixure', READ, { createIfNone: true });
    await win.dialog('Allow');
    await win.logIn();
    await win.page.locator('.monaco-dialog-box', { hasText: `token: ${applixure.url}/connect/token` }).waitFor();
    assert.equal(sent(), 0);
    await win.dialog('Use These Addresses');
    assert.ok(await applixure.whoami((await asked).accessToken));
    assert.equal((await win.setting('applixure.endpoints')).token, '/connect/token');
  });

  it('finds it in Check Connection, and keeps the account', async () => {
    await win.signInWithKey(KEY);
    const { id } = await win.consent('applixure');
    const sent = publishTokenPath('/v2/token');
    assert.match(await win.command('applixure.checkConnection'), /FAILED +Token endpoint/);
    assert.equal(sent(), 0);
    await win.press(`token: ${applixure.url}/v2/token`, 'Use These Addresses');
    await win.toast('works');
    await win.command('applixure.refresh', { sessionId: id });
    assert.equal(sent(), 2);
  });
});

import assert from 'node:assert/strict';
import { READ, useHeadlessWindow } from '../../support/headless-window.ts';
import { CLIENT_SECRET, KEY } from '../../support/sandbox/index.ts';
import { sleep } from '../../support/until.ts';

describe('the questions and messages after a failure', () => {
  let win, applixure, athoc;
  useHeadlessWindow((parts) => ({ win, applixure, athoc } = parts));
  const refuse = (grant, status, body = '') =>
    (applixure.intercept = ({ params }, response) =>
      params.grant_type === grant && response.writeHead(status).end(body));

  /** Gives a session with a token that has run out. */
  async function expired(signIn) {
    await signIn();
    const session = await win.getSession('applixure', READ);
    applixure.lifetime = 1;
    await win.command('applixure.refresh', { sessionId: session.id });
    applixure.lifetime = 3600;
    await sleep(1100);
    return session;
  }

  it('offers the same two remedies in the notification and the status bar when the server does not say why', async () => {
    await win.configure({ 'applixure.clientId': 'sandbox-confidential' });
    await win.setClientSecret('applixure', CLIENT_SECRET);
    const { id } = await expired(() => win.signIn());
    refuse('refresh_token', 400);
    assert.equal(await win.getSession('applixure', READ), undefined);
    assert.deepEqual((await win.toast('cannot get a new token')).buttons, [
      'Set Client Secret',
      'Sign In Again',
      'More…',
    ]);
    assert.match(win.logged.join('\n'), /cannot get a new token.*HTTP 400/);

    applixure.intercept = () => false;
    applixure.clients['sandbox-confidential'] = 'a-changed-marker-secret';
    win.clickStatus();
    await win.row('Sign In Again');
    await win.choose('Set Client Secret');
    await win.answer('Client secret', 'a-changed-marker-secret');
    await win.statusReads('Applixure');
    assert.equal((await win.getSession('applixure', READ)).id, id);
  });

  it('offers a new sign-in when the server works but one session gets only errors', async () => {
    await expired(() => win.signIn());
    refuse('refresh_token', 500);
    await assert.rejects(win.getSession('applixure', READ), /HTTP 500/);
    await win.statusReads('Cannot reach Applixure');
    win.clickStatus();
    await win.press('The connection works, but', 'Sign In Again');
    await win.logIn();
    await win.answer('does not say who signed in');
    await win.statusReads('Applixure');
    assert.ok(await win.getSession('applixure', READ));
  });

  it('reports an API key as wrong after a 403 without a body, and asks again with its ID filled in', async () => {
    refuse('client_credentials', 403);
    await win.signInWithKey(KEY);
    applixure.intercept = () => false;
    await win.press('The API key is wrong', 'Enter New Secret');
    assert.equal((await win.field('Key ID')).value, KEY.id);
    await win.enterKey(KEY);
    await win.statusReads('Applixure');
  });

  it('shows one error for a disabled API key, and accepts its new secret', async () => {
    await win.signInWithKey(KEY);
    const { id } = await win.getSession('applixure');
    applixure.keys[KEY.id] = 'the-next-marker-secret';
    for (let tries = 0; tries < 2; tries++)
      await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /wrong or disabled/);
    await win.statusReads('Applixure needs a new secret');
    assert.equal(win.editor.toasts.length, 1);
    await win.press('cannot get a new token', 'Enter New Secret');
    await win.answer('Key Secret', 'the-next-marker-secret');
    await win.statusReads('Applixure');
    await win.useAndSignOut(applixure, KEY.id);
  });

  it('offers other scopes or the browser for a valid API key, and never asks for its secret', async () => {
    await win.configure({ 'applixure.scopes': [...READ, 'users:manage'] });
    await expired(() => win.signInWithKey(KEY));
    applixure.intercept = ({ params }, response) =>
      params.scope?.includes('users:manage') && response.writeHead(400).end('{"error":"scope_invalid"}');
    assert.equal(await win.getSession('applixure', READ), undefined);
    await win.press('scope_invalid', 'Choose Scopes');
    await win.choose('users:manage');
    await win.acceptScopes();
    await win.statusReads('Applixure');
    const { id, accessToken } = await win.getSession('applixure', READ);
    assert.equal((await applixure.whoami(accessToken)).scope, READ[0]);
    await win.see(() => win.settings['applixure.scopes'].length === 1);
    assert.deepEqual(win.settings['applixure.scopes'], READ);

    refuse('client_credentials', 400, '{"error":"unsupported_grant_type"}');
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /Sign in with the browser/);
    await win.press('unsupported_grant_type', 'Use the Browser');
    await win.logIn('ada');
    const account = await win.see(async () => (await win.accounts())[1]);
    assert.equal((await applixure.whoami((await win.getSession('applixure', READ, account)).accessToken)).user, 'ada');
  });

  it('reports once that a refresh lost scopes', async () => {
    await win.configure({ 'applixure.scopes': [...READ, 'users:manage'] });
    await win.signIn();
    const { id } = await win.getSession('applixure', READ);
    applixure.withheld = ['users:manage'];
    await win.command('applixure.refresh', { sessionId: id });
    await win.toast('these scopes: users:manage');
    win.editor.toasts = [];
    await win.command('applixure.refresh', { sessionId: id });
    assert.deepEqual((await win.getSession('applixure', ['users:manage'])).granted, READ);
    assert.deepEqual(win.editor.toasts, []);
  });

  it('keeps an AtHoc account per organization, and says when a refresh lacks the secret', async () => {
    await win.configure({ ...athoc.settings, 'applixure.athoc.organization': 'R&D+1' });
    await win.signIn('athoc', 'alan');
    assert.equal(athoc.requests[0].params.acr_values, 'tenant:R&D+1');
    const { id } = await win.getSession('athoc', ['athoc.iws.web.api']);
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /No client secret is set/);
    assert.match(
      await win.pressInMore('No client secret is set', 'Set Client Secret'),
      /AtHoc needs the client secret/,
    );
    await win.answer('Client secret', CLIENT_SECRET);
    await win.statusReads('BlackBerry AtHoc');

    await win.configure({ 'applixure.athoc.organization': 'SANDBOX' });
    await win.signIn('athoc', 'alan');
    assert.deepEqual(await win.labels('athoc'), ['alan (R&D+1)', 'alan (SANDBOX)']);
    await win.command('applixure.refresh', { sessionId: id });
    const again = win.command('applixure.signIn', { sessionId: id });
    await win.logIn('alan');
    await again;
    assert.deepEqual(await win.labels('athoc'), ['alan (SANDBOX)', 'alan (R&D+1)']);
    assert.equal(athoc.requests.findLast(({ params }) => params.acr_values).params.acr_values, 'tenant:R&D+1');
    await win.accountAction('alan (SANDBOX)', 'Sign Out');
    await win.dialog('Sign Out');
    await win.see(async () => (await win.labels('athoc')).length === 1);
    const last = await win.useAndSignOut(athoc, 'alan');
    await win.see(async () => !(await athoc.whoami(last.accessToken)));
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

  it('discovers the token endpoint during a sign-in, and continues with the same code and secret after the user agrees', async () => {
    const sent = publishTokenPath('/connect/token');
    await win.configure({ 'applixure.clientId': 'sandbox-confidential' });
    await win.setClientSecret('applixure', CLIENT_SECRET);
    const asked = win.createSession('applixure', READ);
    await win.logIn();
    await win.see(() => win.editor.modal?.text.includes(`token: ${applixure.url}/connect/token`));
    assert.equal(sent(), 0);
    await win.dialog('Use These Addresses');
    assert.ok(await applixure.whoami((await asked).accessToken));
    assert.equal(win.settings['applixure.endpoints'].token, '/connect/token');
  });

  it('discovers the token endpoint in Check Connection, and offers the account its old name when it signs in again', async () => {
    await win.signInWithKey(KEY);
    const { account } = await win.getSession('applixure');
    const sent = publishTokenPath('/v2/token');
    assert.match(await win.command('applixure.checkConnection'), /FAILED +Token endpoint/);
    assert.equal(sent(), 0);
    await win.press(`token: ${applixure.url}/v2/token`, 'Use These Addresses');
    await win.toast('works.');
    await win.accountAction(account.label, 'Sign In Again');
    await win.answer('Key Secret', KEY.secret);
    await win.answer('says that it was API key');
    assert.deepEqual((await win.see(() => win.getSession('applixure'))).account, account);
    // The check's made-up code, and the sign-in.
    assert.equal(sent(), 2);
  });
});

// Each vendor's ways of speaking OAuth, against its sandbox over HTTP. The editor adds nothing to these.
import assert from 'node:assert/strict';
import { systemClock } from '../../src/core/base/clock.ts';
import { Attempt } from '../../src/extension/sign-in/attempt.ts';
import { parseCallback } from '../../src/extension/sign-in/callback.ts';
import { Relay } from '../../src/extension/sign-in/relay.ts';
import { startHeadless } from '../support/headless.ts';
import { CLIENT_SECRET, KEY, startSandbox } from '../support/sandbox/index.ts';
import { logIn } from '../support/sandbox/log-in.cjs';
import { retry, until } from '../support/until.ts';

const AWKWARD = 'mårker+/=%41&:secret-é';
const LINK = { uri: 'vscode://aas-tools.applixure-auth/callback', route: 'link' };

describe('every grant at every server', () => {
  let sandbox, parts, notices;
  afterEach(() => Promise.all([sandbox.stop(), parts.stop()]));

  async function start(vendor, state, settings = {}) {
    sandbox = Object.assign(await startSandbox(vendor), state);
    parts = await startHeadless(vendor, { ...sandbox.settings, ...settings });
    notices = [];
    parts.notices.on(({ kind }) => notices.push(kind));
  }

  async function signIn(secret, user) {
    const { config, clients, creator, folder } = parts;
    await clients.setSecret(config.server, secret);
    const request = creator.request(config.server, config.server.scopes);
    const attempt = new Attempt(request.server, LINK, request.scopes);
    attempt.opening.on(async (page) => attempt.offer(parseCallback(await logIn(page, user))));
    return creator.withCode(request, await attempt.run(systemClock, new Relay(folder, systemClock), ''), assert.fail);
  }

  /** Uses and refreshes a session twice, signs out, and gives its last state. */
  async function useAndSignOut(first, user) {
    let session = first;
    for (let round = 0; round < 2; round++) {
      assert.equal((await sandbox.whoami(session.accessToken)).user, user);
      const renewed = await parts.tokens.refresh(session);
      assert.deepEqual(renewed.id, session.id);
      assert.notEqual(renewed.accessToken, session.accessToken);
      session = renewed;
    }
    assert.ok(await sandbox.whoami(session.accessToken));
    await parts.signOut.account(session.account.id);
    assert.deepEqual({ visible: parts.sessions.visible, reuses: sandbox.reuses }, { visible: [], reuses: 0 });
    return session;
  }
  const revoked = (session) => until(async () => !(await sandbox.whoami(session.accessToken)));

  for (const placement of ['basic', 'body']) {
    it(`Applixure: signs a confidential client in with PKCE and its secret sent by ${placement}, with default settings`, async () => {
      const state = { placements: [placement], clients: { 'sandbox-confidential': AWKWARD } };
      await start('applixure', state, { 'applixure.clientId': 'sandbox-confidential' });
      await useAndSignOut(await signIn(AWKWARD, 'demo'), 'demo');
      assert.ok(sandbox.grants('authorization_code')[0].params.code_verifier);
    });
  }

  it('Applixure: keeps a refresh token that does not rotate', async () => {
    await start('applixure', { rotate: false });
    const first = await signIn('', 'demo');
    assert.equal((await useAndSignOut(first, 'demo')).refreshToken, first.refreshToken);
  });

  for (const spelling of ['examples', 'table']) {
    it(`Axway: signs in, rotates and revokes tokens, with responses spelled as in the vendor's ${spelling}`, async () => {
      const scopes = ['https://gateway.example/auth/user.email', 'resource.READ'];
      await start('axway', { spelling }, { 'applixure.axway.scopes': scopes });
      const session = await useAndSignOut(await signIn(CLIENT_SECRET, 'grace'), 'grace');
      assert.deepEqual(
        { label: session.account.label, toSorted: session.granted.toSorted() },
        { label: 'grace', toSorted: scopes },
      );
      assert.equal(new Set(sandbox.grants('refresh_token').map(({ params }) => params.refresh_token)).size, 2);
      await revoked(session);
    });
  }

  it('Axway: signs in with client credentials', async () => {
    await start('axway', {});
    await revoked(
      await useAndSignOut(
        await parts.creator.withKey(parts.creator.request(parts.config.server, []), KEY.id, KEY.secret),
        KEY.id,
      ),
    );
  });

  it('AtHoc: sends JSON token requests if configured, and still works when the inferred endpoints fail', async () => {
    const intercept = ({ path }, response) => !path.endsWith('/token') && response.writeHead(500).end();
    await start('athoc', { encoding: 'json', intercept }, { 'applixure.athoc.requestEncoding': 'json' });
    await useAndSignOut(await signIn(CLIENT_SECRET, 'edsger'), 'edsger');
    await retry(() => assert.deepEqual(notices, ['not-revoked']));
  });
});

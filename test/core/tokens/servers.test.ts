import assert from 'node:assert/strict';
import { discoverEndpoints, endpointsSetting } from '../../../src/extension/sign-in/discovery.ts';
import { json } from '../../support/simulation/server.ts';
import { signedIn } from '../../support/simulation/world.ts';

const TEST = { serverUrl: 'https://test.example', clientId: 'test-app' };
const revocations = (server) =>
  server.requests.filter(({ params }) => params.token).map(({ url }) => new URL(url).host);

describe('several servers', () => {
  it('revokes the session of an additional server only at that server', async () => {
    const { world, win, server, run, pass } = await signedIn({ vendor: 'axway' });
    world.configure({ servers: { Test: TEST } });
    const { account } = await run(win.signIn('cy', [], { server: win.config.named('Test') }));
    await run(win.signOut.account(account.id));
    await pass(1000);
    assert.deepEqual(revocations(server), ['test.example', 'test.example']);
  });

  it('stores a refreshed token even if its server is removed from the settings during the request', async () => {
    const { world, win, session, server, run, pass } = await signedIn();
    const before = { ...world.settings };
    const refreshing = win.tokens.refresh(session);
    await pass(50);
    world.configure(TEST);
    await assert.rejects(run(win.tokens.refresh(await run(refreshing))), /no longer contain its server/);
    world.configure(before);
    assert.ok(server.isLive(await run(win.token())));
    const requests = world.refreshes().map(({ url, params }) => `${params.client_id} at ${new URL(url).host}`);
    assert.deepEqual(requests, ['app at auth.example']);
  });

  it('signs out an account whose server is no longer in the settings, sends its tokens nowhere, and says so', async () => {
    const { world, win, session, server, run, pass } = await signedIn({ vendor: 'axway' });
    world.configure(TEST);
    assert.deepEqual(win.sessions.hidden, [session]);
    await run(win.signOut.account(session.account.id));
    await pass(1000);
    assert.deepEqual(
      { hidden: win.sessions.hidden, revocations: revocations(server), notice: win.notices[0].kind },
      { hidden: [], revocations: [], notice: 'not-revoked' },
    );
  });

  it('stores no sign-in that was pending in any window when Forget All ran', async () => {
    const { world, win, run, pass } = await signedIn({ watching: true });
    const other = await world.open();
    const requests = [win, other].map(({ creator }) => ({ creator, request: creator.request(win.config.server, []) }));
    await run(win.forgetAll());
    await pass(100);
    for (const { creator, request } of requests)
      await assert.rejects(run(creator.withKey(request, 'id', 'hush')), { kind: 'cancelled' });
    assert.deepEqual((await world.open()).labels(), []);
    assert.ok(await run(other.signInWithKey('id', 'hush')));
  });

  it('leaves no token or secret of any server after Forget All', async () => {
    const { world, win, run, pass } = await signedIn();
    await run(win.clients.setSecret(win.config.server, 'hush-client'));
    world.configure(TEST);
    await run(win.signInWithKey('id', 'hush-key'));
    const other = await world.open();
    await run(win.forgetAll());
    await pass(1000);
    assert.doesNotMatch([...world.secrets.values()].join(), /hush|access-|refresh-/);
    for (const { sessions } of [other, await world.open()])
      assert.deepEqual({ visible: sessions.visible, hidden: sessions.hidden }, { visible: [], hidden: [] });
  });
});

describe('finding the endpoints', () => {
  const PUBLISHED = {
    issuer: 'https://auth.example',
    authorization_endpoint: 'https://auth.example/a',
    token_endpoint: 'https://login.example/t',
  };

  async function discover(path, metadata) {
    const parts = await signedIn();
    const asked = [];
    const fetch = async (url) => (
      asked.push(url),
      url === `https://auth.example${path}` ? json(metadata) : json({}, 404)
    );
    const found = await discoverEndpoints({ ...parts.win.network, fetch }, parts.win.config.server);
    assert.ok(asked.length > 0);
    assert.ok(asked.every((url) => url.startsWith('https://auth.example/') && url.includes('.well-known')));
    return { ...parts, found };
  }

  for (const name of ['openid-configuration', 'oauth-authorization-server']) {
    it(`finds the token endpoint in ${name}`, async () => {
      const { found, win } = await discover(`/.well-known/${name}`, PUBLISHED);
      assert.deepEqual(endpointsSetting(win.config.server, found), {
        authorization: '/a',
        token: 'https://login.example/t',
      });
    });
  }

  for (const wrong of [
    { issuer: 'https://other.example' },
    { token_endpoint: 'http://login.example/t' },
    { token_endpoint: 7 },
  ]) {
    it(`offers no endpoints when the metadata has ${JSON.stringify(wrong)}`, async () =>
      assert.equal((await discover('/.well-known/openid-configuration', { ...PUBLISHED, ...wrong })).found, undefined));
  }
});

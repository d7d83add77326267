import assert from 'node:assert/strict';
import { toStored } from '../../../src/core/accounts/session.ts';
import { discoverEndpoints, endpointsSetting } from '../../../src/extension/sign-in/discovery.ts';
import { json } from '../../support/simulation/server.ts';
import { signedIn } from '../../support/simulation/world.ts';

const TEST = { serverUrl: 'https://test.example', clientId: 'test-app' };
const revocations = (server) =>
  server.requests.filter(({ params }) => params.token).map(({ url }) => new URL(url).host);

describe('several servers', () => {
  it('keep a hidden session with the settings that bring it back, and revoke it only where it was issued', async () => {
    const { world, win, session, server, run, pass } = await signedIn({ vendor: 'axway' });
    const before = { ...world.settings };
    world.configure(TEST);
    assert.deepEqual(win.sessions.hidden, [session]);
    assert.deepEqual(win.sessions.serverOf(session).settings, before);
    await run(win.sessions.signOut(session.id));
    await pass(1000);
    assert.deepEqual(win.sessions.hidden, []);
    assert.deepEqual(revocations(server), ['auth.example', 'auth.example']);
  });

  it('refresh a session at the server that issued it, though the settings change during the call', async () => {
    const { world, win, session, server, run } = await signedIn();
    const refreshing = win.tokens.refresh(session);
    world.configure(TEST);
    const refreshed = await run(win.tokens.refresh(await run(refreshing)));
    assert.ok(server.isLive(refreshed.accessToken));
    const requests = world.refreshes().map(({ url, params }) => `${params.client_id} at ${new URL(url).host}`);
    assert.deepEqual(requests, ['app at auth.example', 'app at auth.example']);
  });

  it('remove a record that does not know its address, and send its tokens nowhere', async () => {
    const { world, win, session, server, run, pass } = await signedIn({ vendor: 'axway' });
    await run(win.vault.write(`axway.session.${session.id}`, toStored({ ...session, settings: undefined })));
    await run(win.servers.forgetAll());
    world.configure(TEST);
    assert.equal(win.sessions.serverOf(win.sessions.hidden[0]), undefined);
    await run(win.sessions.signOut(session.id));
    await pass(1000);
    assert.deepEqual(win.sessions.hidden, []);
    assert.deepEqual(revocations(server), []);
  });

  it('store no sign-in that was waiting, in any window, when Forget All ran', async () => {
    const { world, win, run, pass } = await signedIn({ watching: true });
    const other = await world.open();
    const requests = [win, other].map(({ creator }) => ({ creator, request: creator.request([]) }));
    await run(win.accounts.forgetAll());
    await pass(100);
    for (const { creator, request } of requests)
      await assert.rejects(run(creator.withKey(request, 'id', 'hush')), { kind: 'cancelled' });
    assert.deepEqual((await world.open()).labels(), []);
    assert.ok(await run(other.creator.withKey(other.creator.request([]), 'id', 'hush')));
  });

  it('leave no token or secret behind after Forget All', async () => {
    const { world, win, run, pass } = await signedIn();
    await run(win.clients.setSecret(win.config.server, 'hush-client'));
    world.configure(TEST);
    await run(win.signInWithKey('id', 'hush-key'));
    const other = await world.open();
    await run(win.accounts.forgetAll());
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
    it(`reads ${name}`, async () => {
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
    it(`offers nothing for ${JSON.stringify(wrong)}`, async () =>
      assert.equal((await discover('/.well-known/openid-configuration', { ...PUBLISHED, ...wrong })).found, undefined));
  }

  it('takes the accounts and the client secret along once the user agrees', async () => {
    const { world, win, session, run } = await signedIn();
    const old = win.config.server;
    await run(win.clients.setSecret(old, 'hush'));
    world.configure({ endpoints: { token: '/t' } });
    await run(win.accounts.move(old, win.config.server));
    assert.deepEqual(await run(win.token()), session.accessToken);
    assert.equal(await run(win.clients.secret(win.config.server)), 'hush');
    assert.deepEqual((await run(win.signIn('ada'))).account, session.account);
  });
});

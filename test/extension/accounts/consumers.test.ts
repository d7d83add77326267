import assert from 'node:assert/strict';
import { assertOneTo } from '../../support/count.ts';
import { json, systemError } from '../../support/simulation/server.ts';
import { User } from '../../support/simulation/user.ts';
import { signedIn } from '../../support/simulation/world.ts';

async function start() {
  const parts = await signedIn({ watching: true });
  const user = new User(parts.win);
  const reject = (session = parts.win.sessions.visible[0]) =>
    user.command('applixure.refresh', { sessionId: session.id, rejectedToken: session.accessToken });
  return { ...parts, user, reject };
}

describe('applixure.describeAccounts', () => {
  it('lists every account with its own URLs, without sending a request or exposing a secret', async () => {
    const { world, win, user, session, server, run } = await start();
    server.fault = () => json({ error: 'invalid_grant' }, 400);
    await assert.rejects(run(win.tokens.refresh(session)), /has ended/);
    server.fault = undefined;
    const Test = { serverUrl: 'https://test.example', apis: { lab: 'https://lab.example/v1/' } };
    world.configure({ clientId: 'other', servers: { Test } });
    await run(win.trustAll());
    const key = await run(win.signInWithKey('id', 'hush', [], win.config.named('Test')));
    const requests = server.requests.length;
    const common = {
      providerId: 'applixure',
      ca: undefined,
      problem: undefined,
      apisProblem: undefined,
      server: undefined,
    };
    assert.deepEqual(await run(user.command('applixure.describeAccounts')), [
      {
        ...common,
        ...key.account,
        state: 'signed-in',
        inUse: true,
        server: 'Test',
        serverUrl: 'https://test.example',
        apis: { lab: 'https://lab.example/v1' },
      },
      { ...common, ...session.account, state: 'ended', inUse: false, serverUrl: 'https://auth.example', apis: {} },
    ]);
    assert.equal(server.requests.length, requests);
  });

  it('reports why an API key gets no token', async () => {
    const { win, user, server, run } = await start();
    const key = await run(win.signInWithKey('id', 'hush'));
    server.fault = () => json({ error: 'invalid_client' }, 401);
    await assert.rejects(run(win.tokens.refresh(key)), { kind: 'key' });
    const [ada, refused] = await run(user.command('applixure.describeAccounts'));
    assert.deepEqual({ problem: ada.problem, state: refused.state }, { problem: undefined, state: 'signed-in' });
    assert.match(refused.problem, /wrong or disabled/);
  });
});

describe('applixure.refresh with rejectedToken', () => {
  it('makes at most 12 requests in 15 s for an API that rejects every token, and waits longer each time', async () => {
    const { world, reject, run, pass } = await start();
    const loopUntil = async (ms) => {
      while (world.time.now < ms)
        await run(reject().catch(({ message }) => assert.match(message, /rejects even new tokens/))).then(() =>
          pass(200),
        );
    };
    await loopUntil(15_000);
    assert.equal(world.refreshes().length, 8);
    await loopUntil(400_000);
    const [, second, third] = world
      .refreshes()
      .slice(7)
      .map(({ at }, index, all) => at - all[index - 1]?.at);
    assert.ok(second > 60_000 && third > second, `${second} and ${third}`);
  });

  it('also limits refreshes when the API takes 6 s to respond with 401', async () => {
    const { world, reject, run, pass } = await start();
    world.server.lifetime = 3600;
    while (world.time.now < 120_000) await pass(6000).then(() => run(Promise.allSettled([reject()])));
    assert.equal(world.refreshes().length, 8);
  });

  it('always refreshes immediately when a server only occasionally revokes a token', async () => {
    const { world, reject, run, pass } = await start();
    for (let round = 1; round <= 30; round++) {
      await pass(60_000);
      await run(Promise.all([reject(), reject(), reject()]));
      assert.equal(world.refreshes().length, round);
    }
  });
});

describe("after an extension's request has failed during an outage", () => {
  it('fires an event when the account works again after an outage, and then stops retrying', async () => {
    const { world, win, server, run, pass } = await start();
    await pass(101_000);
    server.fault = () => Promise.reject(systemError('ENETUNREACH'));
    for (let call = 0; call < 3; call++) await assert.rejects(run(win.providerSessions.get([])), /Cannot reach/);
    win.changes.length = 0;
    await pass(600_000);
    assert.deepEqual(win.changes, []);
    assertOneTo(60, world.refreshes());
    server.fault = undefined;
    await pass(61_000);
    assert.equal(win.changes.length, 1);
    assert.deepEqual(world.time.timers, []);
  });

  it('stops retrying for an account that is signed out during the outage', async () => {
    const { world, win, session, server, run, pass } = await start();
    await pass(101_000);
    server.fault = () => json({}, 503);
    await assert.rejects(run(win.providerSessions.get([])), /HTTP 503/);
    await run(win.signOut.account(session.account.id));
    const requests = server.requests.length;
    await pass(61_000);
    assert.deepEqual(
      { requestCount: server.requests.length, timers: world.time.timers },
      { requestCount: requests, timers: [] },
    );
  });
});

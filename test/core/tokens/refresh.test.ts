import assert from 'node:assert/strict';
import { assertOneTo } from '../../support/count.ts';
import { json, systemError } from '../../support/simulation/server.ts';
import { signedIn, World } from '../../support/simulation/world.ts';

describe('refresh', () => {
  it('returns a fresh token without any storage access, request, timer or event', async () => {
    const { world, win, session, server } = await signedIn();
    const cost = () => ({
      storage: win.touches,
      requests: server.requests.length,
      timers: world.time.timers.length,
      events: win.changes.length,
    });
    const before = cost();
    assert.equal(await win.token(), session.accessToken);
    assert.deepEqual(cost(), before);
  });

  for (const lifetime of [3, 12, 3600]) {
    it(`gives a regular caller only tokens that the API accepts when tokens last ${lifetime} seconds`, async () => {
      const world = new World();
      Object.assign(world.server, { lifetime, latency: 300 });
      const win = await world.open();
      await world.run(win.signIn());
      while (world.time.now < 20 * lifetime * 1000) {
        await world.pass((world.time.random() * lifetime * 1000) / 10);
        const token = await world.run(win.token());
        await world.pass(300);
        assert.ok(world.server.isLive(token));
      }
      assert.ok(world.refreshes().length >= 20 && world.refreshes().length <= 25);
    });
  }

  it('waits for a refresh that another caller requested, even though the token is fresh', async () => {
    const { win, session, server, run } = await signedIn();
    win.tokens.refresh(session);
    const token = await run(win.token());
    assert.ok(token !== session.accessToken && server.isLive(token));
  });

  it('returns the still valid token when a refresh takes five seconds, and does not make later callers wait', async () => {
    const { world, win, session, server, run, pass } = await signedIn();
    server.latency = 13_000;
    await pass(81_000);
    const asked = world.time.now;
    for (let call = 0; call < 3; call++) assert.equal(await run(win.token()), session.accessToken);
    assert.equal(Math.round(world.time.now - asked), 5000);
    await pass(9000);
    assert.ok(server.isLive(await run(win.token())));
  });

  it('keeps waiting for a slow refresh if the old token has expired in the meantime', async () => {
    const { win, server, run, pass } = await signedIn();
    server.latency = 8000;
    await pass(97_000);
    assert.ok(server.isLive(await run(win.token())));
  });

  it('waits for a new token when the old one is about to expire', async () => {
    const { win, session, run, pass } = await signedIn();
    await pass(95_000);
    assert.notEqual(await run(win.token()), session.accessToken);
  });

  it('sends one refresh for 1,000 callers, fires one event, and leaves no timer running', async () => {
    const { world, win, run, pass } = await signedIn();
    await pass(101_000);
    win.changes.length = 0;
    const tokens = await run(Promise.all(Array.from({ length: 1000 }, () => win.token())));
    assert.deepEqual(
      { distinct: new Set(tokens).size, refreshes: world.refreshes().length, changes: win.changes.length },
      { distinct: 1, refreshes: 1, changes: 1 },
    );
    await pass(200);
    assert.deepEqual(world.time.timers, []);
  });

  it('lists an expired session without using the network', async () => {
    const { world, win, run, pass } = await signedIn();
    await pass(101_000);
    assert.equal((await run(win.sessions.list())).length, 1);
    assert.deepEqual(world.refreshes(), []);
  });

  it('keeps the old refresh token and scopes when the token response has none', async () => {
    const { win, session, server, run } = await signedIn({}, ['read']);
    server.reshape = (reply) => ({ ...reply, refresh_token: null });
    await run(win.tokens.refresh(session));
    const [renewed] = win.sessions.visible;
    assert.deepEqual(
      { refreshToken: renewed.refreshToken, granted: renewed.granted },
      { refreshToken: session.refreshToken, granted: ['read'] },
    );
  });

  it('ends a session once when its refresh token is rejected', async () => {
    const { world, win, server, run, pass } = await signedIn();
    server.fault = () => json({ error: 'invalid_grant' }, 400);
    await pass(101_000);
    assert.deepEqual(await run(Promise.all([win.token(), win.token()])), [undefined, undefined]);
    assert.equal(await run(win.token()), undefined);
    assert.deepEqual(
      win.notices.map(({ kind }) => kind),
      ['refresh-failed'],
    );
    assert.equal(world.refreshes().length, 1);
  });

  for (const [expiresIn, outcome] of [
    [100, 'ends a session at its expiry'],
    [undefined, 'keeps a session with no known expiry'],
  ]) {
    it(`${outcome} if it has no refresh token`, async () => {
      const world = new World();
      world.server.reshape = (reply) => ({ ...reply, refresh_token: undefined, expires_in: expiresIn });
      const win = await world.open();
      const session = await world.run(win.signIn());
      await assert.rejects(win.tokens.refresh(session), /gave no refresh token/);
      await world.pass(99_000);
      assert.equal(await world.run(win.token()), session.accessToken);
      await world.pass(9e6);
      assert.equal(await world.run(win.token()), expiresIn ? undefined : session.accessToken);
    });
  }

  it('keeps the other accounts working when an API key is disabled, and reports the key once', async () => {
    const { win, server, run, pass } = await signedIn();
    const key = await run(win.signInWithKey('id', 'secret'));
    const issue = server.issue.bind(server);
    server.issue = (family, params) => (family.user ? issue(family, params) : json({ error: 'invalid_client' }, 400));
    await pass(101_000);
    assert.deepEqual(
      (await run(win.tokens.get([]))).map(({ account }) => account.label),
      ['ada'],
    );
    assert.equal(await run(win.token([], key.account.id)), undefined);
    assert.match(win.notices[0].failure.message, /wrong or disabled/);
    assert.deepEqual(
      win.notices.map(({ kind }) => kind),
      ['refresh-failed'],
    );
    assert.equal(win.sessions.visible.length, 2);
  });
});

describe('outages', () => {
  const OUTAGES = {
    offline: [() => Promise.reject(systemError('ENETUNREACH')), /Cannot reach Applixure \(auth.example\)/],
    'a reset': [() => Promise.reject(systemError('ECONNRESET')), /ECONNRESET/],
    'a stall': [() => new Promise(() => {}), /did not respond in time/],
    'a stall in the body': [() => new Response(new ReadableStream()), /did not respond in time/],
    429: [() => json({}, 429), /HTTP 429/],
    '500 with invalid_grant': [() => json({ error: 'invalid_grant' }, 500), /HTTP 500/],
    503: [() => json({}, 503), /HTTP 503/],
    "a gateway's page": [() => new Response('<html>invalid_grant</html>', { status: 403 }), /sent a web page/],
  };

  for (const [name, [fault, reason]] of Object.entries(OUTAGES)) {
    it(`keeps the session during ${name}, returns a still valid token, and recovers without a prompt`, async () => {
      const world = new World();
      const { server, run, pass, time } = world;
      server.lifetime = 1000;
      const win = await world.open();
      const session = await run(win.signIn());
      server.fault = fault;
      await pass(950_000);
      assert.equal(await run(win.token()), session.accessToken);
      await pass(60_000);
      const asked = time.now;
      await assert.rejects(run(win.token()), reason);
      assert.ok(time.now - asked < 15_000);
      assert.equal(win.tokens.failing().length, 1);
      server.fault = undefined;
      // A request that has no answer yet is heard out first.
      await pass(name.includes('stall') ? 60_000 : 600);
      assert.ok(server.isLive(await run(win.token())));
      assert.deepEqual(win.notices, []);
    });
  }

  const after = (time, ms, error) => () => new Promise((_, reject) => time.after(ms, () => reject(error)));
  const UNANSWERED = {
    'dropped connections': (time) => after(time, 0, systemError('ECONNRESET')),
    'connections that time out': (time) => after(time, 10_000, systemError('UND_ERR_CONNECT_TIMEOUT')),
    'no DNS': (time) => after(time, 0, systemError('ENOTFOUND')),
    'a proxy that is down': (time) => after(time, 0, systemError('ECONNREFUSED', { port: 3128 })),
  };
  for (const [name, fault] of Object.entries(UNANSWERED)) {
    it(`returns a token within 5 s after ${name} has ended, however long it lasted`, async () => {
      for (let seconds = 40; seconds < 55; seconds++) {
        const { world, win, server, run, pass } = await signedIn({ seed: seconds });
        await pass(101_000);
        server.fault = fault(world.time);
        for (let call = 0; call < seconds; call++) {
          win.token().catch(() => {});
          await pass(1000);
        }
        server.fault = undefined;
        await pass(5000);
        assert.ok(server.isLive(await run(win.token())));
      }
    });
  }

  it('obeys a Retry-After of several minutes, unless a person requests the refresh', async () => {
    const { world, win, session, server, run, pass } = await signedIn();
    await pass(101_000);
    server.fault = () => json({}, 429, { 'retry-after': '300' });
    for (let call = 0; call < 29; call++) await assert.rejects(run(win.token()), /429/).then(() => pass(10_000));
    assert.equal(world.refreshes().length, 1);
    server.fault = undefined;
    win.tokens.skipBackoff(session.account.id);
    assert.ok(server.isLive(await run(win.token())));
  });

  it('backs off from about one second to at most one minute, however often a token is requested', async () => {
    const { world, win, server, run, pass } = await signedIn();
    server.fault = () => new Response('<html>');
    await pass(101_000);
    while (world.time.now < 500_000) await assert.rejects(run(win.token()), { kind: 'reply' }).then(() => pass(200));
    const gaps = world
      .refreshes()
      .slice(1)
      .map(({ at }, index) => at - world.refreshes()[index].at);
    assert.ok(gaps[0] > 700 && gaps[0] < 1500, `${gaps}`);
    assert.ok(gaps.at(-1) > 59_000 && Math.max(...gaps) < 60_500, `${gaps}`);
  });

  it('retries within a call after a short Retry-After, and uses a long one as the backoff', async () => {
    const { world, win, server, run, pass } = await signedIn();
    await pass(101_000);
    server.fault = () => ((server.fault = undefined), json({}, 429, { 'retry-after': '2' }));
    assert.ok(server.isLive(await run(win.token())));
    assert.ok(world.refreshes()[1].at - world.refreshes()[0].at > 2000);

    await pass(101_000);
    server.fault = () =>
      json({}, 503, { date: 'Mon, 01 Jan 2001 00:00:00 GMT', 'retry-after': 'Mon, 01 Jan 2001 00:00:40 GMT' });
    await assert.rejects(run(win.token()), /HTTP 503/);
    await pass(35_000);
    await assert.rejects(run(win.token()), /HTTP 503/);
    assert.equal(world.refreshes().length, 3);
  });
});

describe('clocks', () => {
  const YEAR = 3e10;
  const MISHAPS = {
    'the date jumps ahead': (time) => (time.wallError += YEAR),
    'the date is set back': (time) => ((time.now += 101_000), (time.wallError -= YEAR)),
    'the date is set back by less than the lifetime': (time) => ((time.now += 101_000), (time.wallError -= 60_000)),
    'the computer sleeps': (time) => time.suspend(101_000),
    'it reboots with the date set back': (time) => (time.suspend(5e8), (time.wallError -= YEAR)),
  };
  for (const [name, mishap] of Object.entries(MISHAPS)) {
    it(`returns a valid token with one request when ${name}`, async () => {
      const { world, server, run } = await signedIn();
      mishap(world.time);
      const win = await world.open({ machine: 0 });
      for (let call = 0; call < 5; call++) assert.ok(server.isLive(await run(win.token())));
      assert.equal(world.refreshes().length, 1);
    });
  }

  it('does not expire a session because another remote host has a longer uptime', async () => {
    const world = new World();
    world.server.reshape = (reply) => ({ ...reply, refresh_token: undefined });
    const session = await world.run((await world.open()).signIn());
    const remote = await world.open({ machine: 1 });
    assert.equal(await world.run(remote.token()), session.accessToken);
    await world.pass(101_000);
    assert.equal(await world.run(remote.token()), undefined);
  });

  it('does not return a token that expired while the computer slept during the request', async () => {
    const { world, win, server, run, pass } = await signedIn();
    await pass(101_000);
    server.reshape = (reply) => ((server.reshape = (same) => same), (world.time.wallError += 200_000), reply);
    assert.equal(await run(win.token()), 'access-2');
  });

  it('does not request tokens in a loop when they are already expired on arrival', async () => {
    const { world, win, server, run, pass } = await signedIn();
    Object.assign(server, { lifetime: 1, latency: 1500 });
    await pass(101_000);
    for (let call = 0; call < 50; call++) await assert.rejects(run(win.token()), /had expired when it arrived/);
    assertOneTo(4, world.refreshes());
  });
});

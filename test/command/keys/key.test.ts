import assert from 'node:assert/strict';
import { assertOneTo } from '../../support/count.ts';
import { KEY_VARIABLES, simulatedJob } from '../../support/simulation/job.ts';
import { json, systemError } from '../../support/simulation/server.ts';

describe('a key in the environment', () => {
  it('requests one token for 200 calls, and one more when eight calls find it revoked', async () => {
    const { server, many } = simulatedJob();
    assert.deepEqual(
      { codes: await many(16, 13, 'api workflow/a'), requests: server.requests.length },
      { codes: [0], requests: 1 },
    );
    server.accessTokens.get('access-0').expires = 0;
    assert.deepEqual(
      { codes: await many(8, 1, 'api workflow/a -X POST'), requests: server.requests.length },
      { codes: [0], requests: 2 },
    );
  });

  it('requests at most 20 tokens in 200 calls to an API that always responds with 401', async () => {
    const { server, api, many } = simulatedJob();
    api.answer = () => json({}, 401);
    assert.deepEqual(await many(4, 50, 'api workflow/a'), [1]);
    assertOneTo(20, server.requests);
  });

  it('caches a token only for the same secret, API key and scopes, and stores neither token nor secret unencrypted', async () => {
    const { world, run } = simulatedJob();
    const tokens = [
      await run('token'),
      await run('token', { APPLIXURE_CLI_KEY_SECRET: 'another' }),
      await run('token', { APPLIXURE_CLI_KEY_ID: 'another' }),
      await run('token --scope a'),
      await run('token'),
    ];
    assert.equal(tokens.map(({ out }) => out.trim()).join(), 'access-0,access-1,access-2,access-3,access-0');
    assert.doesNotMatch(
      [...world.files.values()].map((text) => text + atob(JSON.parse(text).sealed)).join(),
      /hush|access-/,
    );
  });

  it('requests a new token when the old one is about to expire, with --refresh and with --min-valid', async () => {
    const { world, run } = simulatedJob();
    await run('token');
    await world.pass(3_000_000);
    assert.equal((await run('token')).out, 'access-1\n');
    assert.equal((await run('token --refresh')).out, 'access-2\n');
    await world.pass(1_000_000);
    assert.equal((await run('token --min-valid 3000')).out, 'access-3\n');
    assert.match((await run('token --min-valid 4000')).err, /Even a new token/);
  });

  it('returns a still valid token while the server is down, but never an expired one', async () => {
    const { world, server, run } = simulatedJob();
    await run('token');
    server.fault = () => json({}, 503);
    await world.pass(3_000_000);
    assert.equal((await run('token')).out, 'access-0\n');
    await world.pass(700_000);
    assert.equal((await run('token')).code, 1);
  });

  it('waits for a Retry-After of 10 s, and applies a longer one to all processes until --refresh', async () => {
    const { world, server, run, many } = simulatedJob();
    server.fault = () => ((server.fault = undefined), json({}, 429, { 'retry-after': '10' }));
    assert.equal((await run('api workflow/a')).code, 0);
    assert.ok(world.time.now > 10_000);

    await world.pass(3_600_000);
    server.requests.length = 0;
    server.fault = () => json({}, 429, { 'retry-after': '3600' });
    assert.deepEqual(
      { exitCodes: await many(4, 5, 'api workflow/a'), tokenRequests: server.requests.length },
      { exitCodes: [1], tokenRequests: 1 },
    );
    server.fault = undefined;
    assert.match((await run('token')).err, /asks to wait 3\d{3} s/);
    assert.equal((await run('token --refresh')).code, 0);
  });

  it('fails concurrent calls together when the token endpoint does not respond, and lets the next call retry', async () => {
    const { world, server, run, many } = simulatedJob();
    server.fault = () => new Promise(() => {});
    assert.deepEqual(await many(3, 1, 'api workflow/a --timeout 30'), [1]);
    assert.equal(server.requests.filter(({ at }) => at < 29_000).length, 1);
    assert.ok(world.time.now < 31_000);
    server.fault = undefined;
    assert.equal((await run('api workflow/a')).code, 0);
  });

  it('explains what was tried after a 401, and suggests a refresh after a 403', async () => {
    const { api, run } = simulatedJob();
    api.answer = () => json({}, 401);
    assert.match((await run('api workflow/a')).err, /rejected a new token too/);
    assert.match((await run('api workflow/a')).err, /none was requested this time/);
    api.answer = () => json({}, 403);
    assert.match((await run('api workflow/a')).err, /applixure token --refresh/);

    const alone = simulatedJob({ hasFolder: false });
    alone.api.answer = () => json({}, 401);
    assert.match((await alone.run('api workflow/a')).err, /may revoke each other's tokens/);
  });

  it('points out quotes around a rejected secret, and a proxy setting that is ignored', async () => {
    const { server, run } = simulatedJob();
    server.fault = () => json({ error: 'invalid_client' }, 401);
    assert.match((await run('token', { APPLIXURE_CLI_KEY_SECRET: '"hush-hush"' })).err, /still has its quotes/);
    server.fault = () => Promise.reject(systemError('ENOTFOUND'));
    assert.match(
      (await run('token', { http_proxy: 'proxy.example' })).err,
      /http_proxy is ignored\. The command uses only HTTPS_PROXY/,
    );
  });

  it('redacts a token that appears in a redirect URL', async () => {
    const { api, run } = simulatedJob();
    const location = 'https://files.example/a?t=access-0&access_token=another-token';
    api.answer = ({ headers }) => (headers.authorization ? json({}, 302, { location }) : json({}));
    const { code, err } = await run('api workflow/a -L --verbose');
    assert.equal(code, 0);
    assert.match(err, /GET https:\/\/files\.example/);
    assert.doesNotMatch(err, /access-0|another-token/);
  });

  it('gets a token when no cache folder is writable or the disk is full', async () => {
    assert.equal((await simulatedJob({ hasFolder: false }).run('api workflow/a')).code, 0);
    const { machine, run } = simulatedJob();
    machine.fails = (operation) => operation === 'folder.write';
    assert.equal((await run('api workflow/a')).code, 0);
  });

  it('replaces a damaged token file, and leaves a file from a newer version unchanged', async () => {
    const { world, run } = simulatedJob();
    await run('token');
    const [file] = world.files.keys();
    world.files.set(file, '{"version":2,"sealed":"AA').set('state.newer.sealed', '{"version":3}');
    await world.pass(40 * 24 * 3_600_000);
    assert.equal((await run('api workflow/a')).code, 0);
    assert.equal(JSON.parse(world.files.get(file)).version, 2);
    assert.equal(world.files.get('state.newer.sealed'), '{"version":3}');
  });

  it('keeps a token file while it is used, and removes one that no call has used for a month', async () => {
    const { world, server, run } = simulatedJob();
    server.lifetime = 365 * 24 * 3600;
    await run('token');
    await run('token', { APPLIXURE_CLI_KEY_SECRET: 'replaced' });
    for (let week = 0; week < 6; week++) {
      await world.pass(7 * 24 * 3_600_000);
      await run('token', { APPLIXURE_CLI_KEY_ID: `new-${week}` });
      assert.equal((await run('token')).out, 'access-0\n');
    }
    assert.notEqual((await run('token', { APPLIXURE_CLI_KEY_SECRET: 'replaced' })).out, 'access-1\n');
  });

  for (const [name, calls, fault, exitCode, most] of [
    ['a wrong secret', 10, () => json({ error: 'invalid_client' }, 401), 3, 6],
    ['a 429 with no Retry-After', 5, () => json({}, 429), 1, 9],
  ]) {
    it(`applies one backoff to ${calls} separate calls after ${name}`, async () => {
      const { server, many } = simulatedJob();
      server.fault = fault;
      assert.deepEqual(await many(1, calls, 'api workflow/a'), [exitCode]);
      assertOneTo(most, server.requests);
    });
  }

  it("honours its own --timeout while waiting for another call's token request, without failing that call", async () => {
    const { world, server, start } = simulatedJob();
    server.latency = 10_000;
    const timed = async (line) => [(await start(line)).code, world.time.now];
    for (const order of [
      ['60', '2'],
      ['2', '60'],
    ]) {
      const began = world.time.now;
      const first = timed(`api workflow/a --timeout ${order[0]}`);
      await world.pass(500);
      const results = await world.run(Promise.all([first, timed(`api workflow/a --timeout ${order[1]}`)]));
      const [shortCode, shortEnd] = results[order.indexOf('2')];
      assert.deepEqual(
        { shortTimeoutCode: shortCode, longTimeoutCode: results[order.indexOf('60')][0] },
        { shortTimeoutCode: 1, longTimeoutCode: 0 },
      );
      assert.ok(shortEnd - began < 3500);
      await world.pass(3_600_000);
    }
  });

  it('clears the lock of a killed process, even with a short --timeout', async () => {
    const { world, machine, run } = simulatedJob();
    await world.run(machine.folder.createEmpty('state.dead.1.lock'));
    await world.pass(60_000);
    const began = world.time.now;
    assert.equal((await run('api workflow/a --timeout 2')).code, 0);
    assert.ok(world.time.now - began < 2000);
  });

  it('rejects a second name for an API key while its token is cached, even if the key was first used without a name', async () => {
    const { world, api, run } = simulatedJob();
    const post = (name) => run('api workflow/a -X POST', { APPLIXURE_CLI_ACCOUNT: name });
    for (const name of [undefined, 'Acme', 'ACME', undefined]) assert.equal((await post(name)).code, 0);
    const { code, err } = await post('Globex');
    assert.deepEqual({ code, requestCount: api.requests.length }, { code: 2, requestCount: 4 });
    assert.match(err, /just used as "Acme".*APPLIXURE_CLI_KEYS/);
    await world.pass(3_700_000);
    assert.equal((await post('Globex')).code, 0);
  });

  it('warns once about a scope that the server did not grant', async () => {
    const { server, run } = simulatedJob();
    server.reshape = (reply) => ({ ...reply, scope: 'read' });
    for (const line of ['token', 'api workflow/a']) {
      const { code, err } = await run(`${line} --scope read --scope admin`);
      assert.deepEqual(
        { code, err },
        { code: 0, err: 'applixure: The server did not grant the scope "admin" to API key id.\n' },
      );
    }
  });

  it("reports the API key's status without sending a request", async () => {
    const { server, run } = simulatedJob();
    const { out } = await run('status', { APPLIXURE_CLI_ACCOUNT: 'Acme' });
    assert.match(out, /API key in the environment.*Account +Acme.*workflow\/ is https/s);
    assert.deepEqual(server.requests, []);
  });

  it('runs a call that names the API key, and redacts its secret in --verbose output', async () => {
    const line = `api workflow/a --account ACME --verbose -f echo=${KEY_VARIABLES.APPLIXURE_CLI_KEY_SECRET}`;
    const { code, err } = await simulatedJob().run(line, { APPLIXURE_CLI_ACCOUNT: 'Acme' });
    assert.equal(code, 0);
    assert.match(err, /As Acme/);
    assert.doesNotMatch(err, /hush|access-/);
  });

  for (const [line, variables, message] of [
    ['token', { APPLIXURE_CLI_KEY_ID: '' }, /^applixure: APPLIXURE_CLI_KEY_ID is empty/],
    ['token', { APPLIXURE_CLI_KEY_SECRET: undefined }, /^applixure: APPLIXURE_CLI_KEY_SECRET is empty or not set/],
    ['token', { APPLIXURE_CLI_SETTINGS: '' }, /APPLIXURE_CLI_SETTINGS is empty/],
    ['token --account Globex', { APPLIXURE_CLI_ACCOUNT: 'Acme' }, /belongs to "Acme"/],
    ['token --account Globex', {}, /has no name/],
    ['token --provider athoc', {}, /AtHoc has no API keys/],
  ]) {
    it(`reports a usage error for "${line}" with ${JSON.stringify(variables)}, and sends nothing`, async () => {
      const { server, run } = simulatedJob();
      const { code, err } = await run(line, variables);
      assert.deepEqual({ code, requests: server.requests }, { code: 2, requests: [] });
      assert.match(err, message);
    });
  }

  for (const [name, fault, exitCode] of [
    ['a wrong secret', () => json({ error: 'invalid_client', error_description: 'hush-hush-hush' }, 401), 3],
    ['a grant that is not allowed', () => json({ error: 'unsupported_grant_type' }, 400), 3],
    ['a scope that it lacks', () => json({ error: 'invalid_scope' }, 400), 1],
    ["a proxy's login", () => json({}, 407), 1],
    ['a proxy that is down', () => Promise.reject(systemError('ECONNREFUSED', { port: 3128 })), 1],
    ['an untrusted certificate', () => Promise.reject(systemError('SELF_SIGNED_CERT_IN_CHAIN')), 1],
  ]) {
    it(`exits with ${exitCode} after ${name}, and gives no advice about VS Code`, async () => {
      const { server, run } = simulatedJob();
      server.fault = fault;
      const { code, err } = await run('api workflow/a');
      assert.equal(code, exitCode);
      assert.doesNotMatch(err, /VS Code|browser|http\.|status bar|sign in|hush/i);
    });
  }
});

import assert from 'node:assert/strict';
import { sleep } from '../../../src/core/base/clock.ts';
import { json, systemError } from '../../support/simulation/server.ts';
import { allowed } from '../../support/simulation/terminal.ts';

const APIS = { reports: 'https://api.example/v1', files: 'https://files.example' };

async function withApi() {
  const parts = await allowed();
  parts.world.configure({ apis: APIS });
  await parts.world.run(parts.win.trustAll());
  const call = (...flags) => parts.applixure('api', 'reports/a', ...flags);
  return { ...parts, call, outcome: (...flags) => parts.run(call(...flags)) };
}
const inTurn =
  (...answers) =>
  () =>
    (answers.length > 1 ? answers.shift() : answers[0])();
const redirect = (status, location) => () => new Response(null, { status, headers: { location } });
const fine = () => new Response('fine');

describe('applixure api', () => {
  it("sends the account's token, and prints the response bytes unchanged", async () => {
    const { api, session, outcome } = await withApi();
    const text = '{"id":12345678901234567890,"price":1.10}';
    api.answer = () => new Response(text, { status: 201, statusText: 'Created', headers: { 'x-next': '2' } });
    const { code, out, err } = await outcome('-f', 'q=a&b ä', '-F', 'n=1', '-H', 'Accept: text/csv');
    assert.deepEqual({ code, out, err }, { code: 0, out: text, err: '' });
    const [{ url, method, headers, body }] = api.requests;
    assert.deepEqual(
      { method, url, body },
      { method: 'GET', url: 'https://api.example/v1/a?q=a%26b%20%C3%A4&n=1', body: undefined },
    );
    assert.deepEqual(
      { authorization: headers.authorization, accept: headers.accept },
      { authorization: `Bearer ${session.accessToken}`, accept: 'text/csv' },
    );
    assert.match((await outcome('-i')).out, /^HTTP\/1.1 201 Created\r\n.*\r\nx-next: 2\r\n\r\n\{"id"/s);
  });

  it('prints the body of an HTTP error, and one line with the status and the next step', async () => {
    const { api, outcome } = await withApi();
    api.answer = () => new Response('nothing here', { status: 404 });
    const { code, out, err } = await outcome();
    assert.deepEqual({ code, out }, { code: 1, out: 'nothing here' });
    assert.match(err, /^\napplixure: HTTP 404 Not Found from the API at api.example, for GET \/v1\/a as ada\..*\n$/);
  });

  it('lists the base URLs when the target is outside them, and sends nothing', async () => {
    const { api, applixure, run } = await withApi();
    const { code, err } = await run(applixure('api', 'https://other.example/v1/a'));
    assert.deepEqual({ code, requests: api.requests }, { code: 2, requests: [] });
    assert.match(err, /reports \(https:\/\/api.example\/v1\), files \(https:\/\/files.example\)/);
  });

  it('refreshes once when eight calls find the token revoked, and all calls succeed', async () => {
    const { world, session, server, api, call, run } = await withApi();
    server.accessTokens.get(session.accessToken).expires = 0;
    const results = await run(Promise.all(Array.from({ length: 8 }, (_, at) => call('-X', 'POST', '-F', `n=${at}`))));
    assert.deepEqual(
      results.map(({ code }) => code),
      Array(8).fill(0),
    );
    assert.equal(world.refreshes().length, 1);
    assert.equal(api.requests.filter(({ body }) => body === '{"n":3}').length, 2);
  });

  it('fails when a new token gets a 401 too', async () => {
    const { world, api, outcome } = await withApi();
    api.answer = () => json({}, 401);
    assert.match((await outcome()).err, /HTTP 401.*rejected a new token too/);
    assert.deepEqual(
      { requests: api.requests.length, refreshes: world.refreshes().length },
      { requests: 2, refreshes: 1 },
    );
  });

  it('retries a read after 429 and 503, and obeys Retry-After', async () => {
    const { api, outcome } = await withApi();
    api.answer = inTurn(
      () => json({}, 429, { 'retry-after': '20' }),
      () => json({}, 503),
      fine,
    );
    const { out, err } = await outcome();
    assert.deepEqual({ out, err }, { out: 'fine', err: '' });
    assert.ok(api.requests[1].at - api.requests[0].at >= 20_000);
  });

  it('stops retrying a read after three retries', async () => {
    const { api, outcome } = await withApi();
    api.answer = () => json({}, 503);
    assert.deepEqual({ code: (await outcome()).code, requests: api.requests.length }, { code: 1, requests: 4 });
  });

  it('waits after a 429 and then retries the write', async () => {
    const { api, outcome } = await withApi();
    api.answer = inTurn(() => json({}, 429, { 'retry-after': '60' }), fine);
    assert.equal((await outcome('-X', 'POST')).out, 'fine');
    assert.ok(api.requests[1].at - api.requests[0].at >= 60_000);
  });

  it('does not wait for a Retry-After of over 60 s', async () => {
    const { api, outcome } = await withApi();
    api.answer = () => json({}, 429, { 'retry-after': '61' });
    assert.match((await outcome()).err, /HTTP 429.*Try again in 61 s/);
    assert.equal(api.requests.length, 1);
  });

  it('retries a read once when its connection breaks', async () => {
    const { api, outcome } = await withApi();
    api.answer = () => Promise.reject(systemError('UND_ERR_SOCKET'));
    assert.deepEqual({ code: (await outcome()).code, requests: api.requests.length }, { code: 1, requests: 2 });
  });

  for (const [name, answer, unknown] of [
    ['409', () => json({}, 409), false],
    ['503', () => json({}, 503), true],
    ['a redirect', redirect(302, '/v1/b'), true],
    ['a broken connection', () => Promise.reject(systemError('ECONNRESET')), true],
    ['a TLS error in mid-request', () => Promise.reject(systemError('ERR_SSL_BAD_RECORD_MAC')), true],
    ['silence', () => new Promise(() => {}), true],
    ['a refused connection', () => Promise.reject(systemError('ECONNREFUSED')), false],
    ['an untrusted certificate', () => Promise.reject(systemError('CERT_HAS_EXPIRED')), false],
  ]) {
    it(`sends a write once after ${name}, and ${unknown ? 'says' : 'does not say'} that its outcome is unknown`, async () => {
      const { api, outcome } = await withApi();
      api.answer = answer;
      const { code, err } = await outcome('-X', 'post', '-f', 'alert=now');
      assert.deepEqual({ code, requests: api.requests.length }, { code: 1, requests: 1 });
      assert.deepEqual(/unknown whether/.test(err), unknown);
      if (unknown) assert.doesNotMatch(err, /try again/i);
    });
  }

  it('retries a read but not a write when the window crashes during the request', async () => {
    const { api, hangUp, outcome } = await withApi();
    api.answer = inTurn(() => (hangUp(), fine()), fine);
    assert.equal((await outcome()).out, 'fine');
    api.answer = () => (hangUp(), fine());
    assert.match((await outcome('-X', 'DELETE')).err, /window closed during the call.*unknown whether/);
    assert.equal(api.requests.length, 3);
  });

  it('follows a limited number of redirects, and only within the same origin and base URL', async () => {
    const { api, outcome } = await withApi();
    api.answer = inTurn(redirect(301, '/v1/a/'), fine);
    assert.equal((await outcome()).out, 'fine');
    for (const location of ['https://other.example/x?signature=hush', 'https://files.example/x', '/admin', '/v1/a']) {
      api.answer = redirect(302, location);
      assert.match((await outcome()).err, /HTTP 302.*The redirect to [^?]* was not followed/);
    }
    assert.ok(api.requests.every(({ url, redirect }) => url.startsWith(APIS.reports) && redirect === 'manual'));
  });

  const drip = (clock, ms, count) => () => {
    async function* chunks() {
      for (let sent = 0; sent < count; sent++) yield await sleep(clock, ms).then(() => Buffer.from('x'));
    }
    return new Response(ReadableStream.from(chunks()));
  };

  it('times out after 60 s without a response', async () => {
    const { world, api, outcome } = await withApi();
    api.answer = () => new Promise(() => {});
    const asked = world.time.now;
    assert.match((await outcome()).err, /No response came from the API at api.example within 60 s.*--timeout/);
    assert.equal(Math.round((world.time.now - asked) / 1000), 60);
  });

  it('waits for a slow response as long as data keeps arriving', async () => {
    const { win, api, outcome } = await withApi();
    api.answer = drip(win.clock, 50_000, 10);
    assert.equal((await outcome()).out, 'x'.repeat(10));
  });

  it('reports a response that stalls', async () => {
    const { win, api, outcome } = await withApi();
    api.answer = drip(win.clock, 70_000, 1);
    assert.match((await outcome()).err, /stalled for 60 s.*--timeout/);
  });

  it('reports a response that is shorter than its Content-Length', async () => {
    const { api, outcome } = await withApi();
    api.answer = () => new Response('half', { headers: { 'content-length': '8' } });
    assert.match((await outcome()).err, /cut off/);
  });

  for (const [name, change] of Object.entries({
    'stops use in the terminal': ({ permission, session }) => permission.stop([session.account.id]),
    'changes the server': ({ world }) => world.configure({ serverUrl: 'https://test.example' }),
  })) {
    it(`sends no retry after the user ${name}`, async () => {
      const parts = await withApi();
      parts.api.answer = () => (change(parts), json({}, 503, { 'retry-after': '5' }));
      assert.deepEqual(
        { code: (await parts.outcome()).code, requests: parts.api.requests.length },
        { code: 3, requests: 1 },
      );
    });
  }
});

describe('applixure status', () => {
  it('reports the workspace, account, server, scopes, expiry and base URLs without a token or a request', async () => {
    const { server, applixure, run, pass } = await withApi();
    await pass(101_000);
    const text = await run(applixure('status'));
    for (const part of [
      'workspace "work" (/work)',
      'ada',
      'https://auth.example',
      'read',
      'reports/ is https://api.example/v1/',
    ])
      assert.ok(text.out.includes(part), part);
    assert.deepEqual(JSON.parse((await run(applixure('status', '--json'))).out).providers, [
      {
        ...{
          provider: 'applixure',
          account: 'ada',
          mode: 'read-write',
          server: 'https://auth.example',
          server_name: null,
          usable: true,
          scopes: ['read'],
        },
        ...{ expires_at: '2027-01-15T08:01:40Z', apis: APIS, problem: null },
      },
    ]);
    assert.equal(text.code, 0);
    assert.doesNotMatch(text.out, /access-/);
    assert.equal(server.requests.length, 1);
  });

  it('gives advice for an invalid setting, an ended session and a missing permission', async () => {
    const { world, server, permission, applixure, run } = await withApi();
    world.configure({ apis: { reports: 'http://api.example' } });
    await world.run(world.windows[0].trustAll());
    assert.match((await run(applixure('status'))).out, /Problem +applixure.apis.reports must start with https/);
    server.fault = () => json({ error: 'invalid_grant' }, 400);
    await run(applixure('token', '--refresh'));
    const ended = await run(applixure('status'));
    assert.equal(ended.code, 3);
    assert.match(ended.err, /session of ada has ended.*Sign In Again/);
    await run(permission.stop(permission.allowed().map(({ account }) => account.id)));
    const none = await run(applixure('status', '--json'));
    assert.deepEqual({ code: none.code, out: none.out }, { code: 3, out: '' });
    assert.match(none.err, /Use in Terminal/);
  });
});

describe("an API call's error", () => {
  for (const [name, answer, expected] of [
    ['a 409', () => json({}, 409), { code: 'http-error', outcome: 'not-sent' }],
    ['a 303', redirect(303, '/v1/b'), { code: 'http-error', outcome: 'carried-out' }],
    [
      'a broken connection',
      () => Promise.reject(systemError('ECONNRESET')),
      { code: 'unreachable', outcome: 'unknown' },
    ],
    [
      'a refused connection',
      () => Promise.reject(systemError('ECONNREFUSED')),
      { code: 'unreachable', outcome: undefined },
    ],
  ]) {
    it(`passes the error's code and the write's outcome over the socket after ${name}`, async () => {
      const { api, client, run } = await withApi();
      api.answer = answer;
      const request = { method: 'POST', target: 'reports/a', query: '', headers: [], body: new Uint8Array() };
      const listener = { async sent() {}, async head() {}, async body() {} };
      const { fields } = await run(
        client()
          .api({}, { scopes: [], request, listener })
          .catch((error) => error),
      );
      assert.deepEqual({ code: fields.code, outcome: fields.outcome }, expected);
    });
  }
});

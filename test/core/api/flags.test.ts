import assert from 'node:assert/strict';
import { sleep } from '../../../src/core/base/clock.ts';
import { json } from '../../support/simulation/server.ts';
import { allowed } from '../../support/simulation/terminal.ts';

const BASE = 'https://api.example/v1';
const STORAGE = 'https://storage.example/file?signature=s';
const redirect = (status, location) => new Response(null, { status, headers: { location } });

/** `replies` are by whole address. */
async function start(replies, options = {}) {
  const parts = await allowed(false, options);
  parts.world.configure({ apis: { reports: BASE } });
  await parts.world.run(parts.win.trustAll());
  parts.api.answer = (request) => replies[request.url](request);
  const call = (...flags) => parts.run(parts.applixure('api', 'reports/a', ...flags));
  return { ...parts, call };
}

describe('--paginate', () => {
  const page = (items, next) => () =>
    json(items, 200, next ? { link: `<${BASE}/a>; rel="first", <${next}>; rel="next"` } : {});

  it('prints each page with a newline, and follows both absolute and relative next links', async () => {
    const { call } = await start({
      [`${BASE}/a?n=2`]: page([1], `${BASE}/a?page=2,x`),
      [`${BASE}/a?page=2,x`]: page([2], '?page=3'),
      [`${BASE}/a?page=3`]: page([3]),
    });
    const { code, out } = await call('--paginate', '-f', 'n=2');
    assert.deepEqual({ code, out }, { code: 0, out: '[1]\n[2]\n[3]\n' });
  });

  for (const [next, message] of [
    ['https://other.example/v1/a', /incomplete.*not under a known API/],
    [`${BASE}/a`, /incomplete.*has already been fetched/],
  ]) {
    it(`fails at a next link to ${next}, and does not follow it`, async () => {
      const { api, call } = await start({ [`${BASE}/a`]: page([1], next) });
      const { code, err } = await call('--paginate');
      assert.deepEqual({ code, requests: api.requests.length }, { code: 1, requests: 1 });
      assert.match(err, message);
    });
  }

  it('rejects --paginate for a write', async () => {
    const { call } = await start({});
    assert.equal((await call('--paginate', '-X', 'POST')).code, 2);
  });
});

describe('--verbose', () => {
  it('prints the account, the request and the response with --verbose, but no token or cookie', async () => {
    const echo = ({ headers }) => json({}, 201, { 'x-seen': headers.authorization, 'set-cookie': 'id=hush' });
    const { session, call } = await start({ [`${BASE}/a`]: echo });
    const { out, err } = await call('--verbose', '-X', 'POST', '-f', 'a=ä');
    assert.equal(out, '{}');
    assert.match(
      err,
      /^\* As ada.*> POST https:\/\/api.example\/v1\/a\n.*> content-type: .*> \{"a":"ä"\}\n< HTTP 201/s,
    );
    assert.ok(!err.includes(session.accessToken) && !err.includes('hush'), err);
  });
});

describe('--timeout', () => {
  it('waits for a report that takes 75 s or 20 minutes when --timeout allows it', async () => {
    for (const seconds of [75, 1200]) {
      const { win, call } = await start({ [`${BASE}/a`]: () => sleep(win.clock, seconds * 1000).then(() => json(1)) });
      assert.equal((await call('--timeout', String(seconds + 1))).out, '1');
    }
  });

  for (const value of ['0', 'soon', '', '1e9']) {
    it(`rejects the --timeout value "${value}"`, async () =>
      assert.equal((await (await start({})).call('--timeout', value)).code, 2));
  }
});

describe('-L', () => {
  it("follows a redirect to another origin and back without the token or the user's headers", async () => {
    const { api, call } = await start({
      [`${BASE}/a`]: () => redirect(302, STORAGE),
      [STORAGE]: () => redirect(302, `${BASE}/b`),
      [`${BASE}/b`]: () => new Response('file'),
    });
    assert.match((await call()).err, /-L follows it/);
    assert.equal((await call('-L', '-H', 'X-Tenant: 7')).out, 'file');
    for (const { headers } of api.requests.slice(-2))
      assert.doesNotMatch(Object.keys(headers).join(), /authorization|x-tenant/);
  });

  it('does not follow a redirect to plain HTTP', async () => {
    const { call } = await start({ [`${BASE}/a`]: () => redirect(302, 'http://storage.example/file') });
    assert.match((await call('-L')).err, /was not followed\. -i shows/);
  });

  it('follows a 303 after a write with a GET, and without -L does not report the outcome as unknown', async () => {
    const { api, call } = await start({
      [`${BASE}/a`]: () => redirect(303, '/v1/b'),
      [`${BASE}/b`]: () => json('made'),
    });
    assert.match(
      (await call('-X', 'POST')).err,
      /accepted the request, so do not send it again.*-L follows it[^.]*\.\n$/,
    );
    assert.equal((await call('-L', '-X', 'POST', '-f', 'a=1')).out, '"made"');
    const { method, body } = api.requests.at(-1);
    assert.deepEqual({ method, body }, { method: 'GET', body: undefined });
  });

  it('says that the write succeeded when fetching its result fails', async () => {
    const { api, call } = await start({
      [`${BASE}/a`]: () => redirect(303, '/v1/b'),
      [`${BASE}/b`]: () => json({}, 500),
    });
    assert.match((await call('-L', '-X', 'POST')).err, /Getting the result failed\. HTTP 500.*do not send it again/);
    assert.equal(api.requests.filter(({ method }) => method === 'POST').length, 1);
  });

  it('does not follow a 307 in response to a write', async () => {
    const { call } = await start({ [`${BASE}/a`]: () => redirect(307, '/v1/b') });
    assert.match((await call('-L', '-X', 'POST')).err, /did not carry out/);
  });
});

describe('the advice for a status', () => {
  it('does not blame the request for a 304', async () => {
    const { call } = await start({ [`${BASE}/a`]: () => new Response(null, { status: 304 }) });
    assert.match((await call('-H', 'If-None-Match: "1"')).err, /HTTP 304.*has not changed/);
  });

  it("suggests signing in again after AtHoc's 403", async () => {
    const { call } = await start({ [`${BASE}/a`]: () => json({}, 403) }, { vendor: 'athoc' });
    assert.match((await call()).err, /password has changed or expired: sign in again/);
  });
});

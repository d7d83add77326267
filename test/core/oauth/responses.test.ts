import fc from 'fast-check';
import assert from 'node:assert/strict';
import { Failure } from '../../../src/core/base/failure.ts';
import { plainText } from '../../../src/core/base/text.ts';
import { OAuthClient } from '../../../src/core/oauth/client.ts';
import { spelledAsRequested } from '../../../src/core/oauth/scopes.ts';
import { applixure } from '../../../src/core/servers/applixure.ts';
import { resolveServer } from '../../../src/core/servers/server.ts';
import { json, jwt } from '../../support/simulation/server.ts';
import { Time } from '../../support/simulation/time.ts';

const SEEDED = { seed: 4, numRuns: 300 };
const log = { debug() {}, info() {}, warn() {} };

function run(answer, use, { settings = {}, secret = 'hush', memory = {} } = {}) {
  const time = new Time();
  const network = { fetch: async (_url, request) => answer(request), clock: time.clock(), log };
  const server = resolveServer(applixure, (name) => settings[name]);
  return time.run(use(new OAuthClient(network, server, { id: 'id', secret }, { memory })));
}

async function read(body, status = 200, secret = 'hush', headers = {}) {
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  const answer = () => new Response(text, { status, headers });
  const tokens = await run(answer, (client) => client.refresh('r-1'), { secret });
  return {
    ...tokens,
    issued: undefined,
    secretPlacement: undefined,
    scopes: tokens.scopes.length ? tokens.scopes : undefined,
  };
}

describe('token responses', () => {
  const ACCEPTED = [
    ['a lifetime as a string', { expires_in: '60' }, { lifetimeMs: 60_000 }],
    ["Apigee's token type", { token_type: 'BearerToken', expires_in: 60 }, { lifetimeMs: 60_000 }],
    ["Axway's other spelling", { expires: '60', type: 'Bearer' }, { lifetimeMs: 60_000 }],
    ...[-1, 1e18, 2 ** 31 - 1, 999_999_999, 'soon', '', true, [5]].map((value) => [
      `the lifetime ${JSON.stringify(value)}`,
      { expires_in: value },
      {},
    ]),
    [
      'null fields',
      { token_type: null, expires_in: null, refresh_token: null, scope: null, id_token: null, error: null },
      {},
    ],
    ['scopes split by commas and spaces', { scope: 'a,b, c  a' }, { scopes: ['a', 'b', 'c'] }],
    ['scopes as a list', { scope: ['a', 'b'] }, { scopes: ['a', 'b'] }],
    ['an ID token that is no JWT', { id_token: 'junk' }, { idToken: 'junk' }],
  ];
  const plain = async (reply) => JSON.parse(JSON.stringify(await reply));
  for (const [name, fields, expected] of ACCEPTED) {
    it(`accepts a token response with ${name}`, async () =>
      assert.deepEqual(await plain(read({ access_token: 't', ...fields })), { accessToken: 't', ...expected }));
  }

  it('accepts a form-encoded token response', async () => {
    assert.deepEqual(await plain(read('access_token=a%2Bb&expires_in=5&scope=x+y\n')), {
      accessToken: 'a+b',
      lifetimeMs: 5000,
      scopes: ['x', 'y'],
    });
  });

  const REFUSED = [
    [200, { error: 'invalid_grant' }, 'grant', /Sign in again/],
    [200, 'error=invalid_scope', 'refused', /Sign in again/],
    [200, { access_token: null }, 'ambiguous', /HTTP 200/],
    [200, 'OK', 'reply', /text instead of a token/],
    [200, { access_token: 't', token_type: 'mac' }, 'reply', /type "mac", which is not a bearer token/],
    [400, { error: 'invalid_client' }, 'client', /client secret/],
    [400, { error: 'constructor' }, 'ambiguous', /sign in again\.$/],
    [400, '', 'ambiguous', /HTTP 400.*client secret.*sign in again/],
    [401, { error: 'invalid_token' }, 'refused', /Sign in again/],
    [403, { message: 'expired' }, 'gateway', /HTTP 403: expired/],
    [401, '<html><title>401 Authorization Required</title>', 'reply', /A gateway in front of/],
    [400, '<html>No required SSL certificate was sent', 'certificate', /client certificate.*not supported/],
    [404, { error: 'invalid_grant' }, 'endpoint', /applixure\.endpoints/],
    [407, '', 'proxy', /http\.proxy/],
  ];
  for (const [status, body, kind, message] of REFUSED) {
    it(`explains the token endpoint's response ${status} ${JSON.stringify(body)}`, () =>
      assert.rejects(read(body, status), { kind, message }));
  }

  it('returns a valid token or a clear failure for any random response', () => {
    const names = [
      'access_token',
      'token_type',
      'type',
      'expires_in',
      'expires',
      'refresh_token',
      'scope',
      'id_token',
      'error',
      'error_description',
    ];
    const body = fc.oneof(
      fc.string(),
      fc.json(),
      fc.dictionary(fc.constantFrom(...names), fc.oneof(fc.string(), fc.jsonValue({ maxDepth: 1 }))),
    );
    const property = fc.asyncProperty(
      body,
      fc.constantFrom(200, 200, 200, 302, 400, 401, 503),
      async (reply, status) => {
        const result = await read(reply, status).catch((error) => error);
        if (result instanceof Error)
          return assert.ok(result instanceof Failure && !result.cause && result.message.length < 800);
        assert.ok(status === 200 && typeof result.accessToken === 'string' && result.accessToken);
        assert.ok(result.lifetimeMs === undefined || (result.lifetimeMs >= 0 && result.lifetimeMs < 4e10));
      },
    );
    return fc.assert(property, SEEDED);
  });

  it('never repeats a secret that a server echoes, in any encoding', () => {
    const encodings = [
      (same) => same,
      encodeURIComponent,
      ...['base64', 'base64url', 'hex'].map((to) => (text) => Buffer.from(text).toString(to)),
    ];
    const secrets = fc.string({ unit: fc.constantFrom(...'QXZ79+/=%&:é'), minLength: 6, maxLength: 600, size: 'max' });
    const property = fc.asyncProperty(
      secrets,
      fc.constantFrom(...encodings),
      fc.nat(250),
      async (secret, encode, lead) => {
        const { message } = await read(
          { error: 'invalid_client', error_description: `${'. '.repeat(lead)}${encode(secret)}` },
          400,
          secret,
        ).catch((error) => error);
        assert.ok(!message.includes(encode(secret).slice(0, 10)), message);
      },
    );
    return fc.assert(property, SEEDED);
  });

  it('removes links and icons from any text that a server sends', () => {
    const text = fc.string({ unit: fc.constantFrom('[', ']', '(', ')', '$', 'command:x', '\u200b', '\n', '\0') });
    fc.assert(
      fc.property(text, (words) => !/[\]$]\(|\n/.test(plainText(words))),
      SEEDED,
    );
  });
});

describe('token lifetimes', () => {
  const NOW = 1_797_999_000;
  const date = new Date(NOW * 1000).toUTCString();
  const CASES = [
    ['zero', { expires_in: 0 }, 0],
    ['a count just past zero', { expires_in: -2 }, 0],
    ['a date', { expires_in: 1_798_000_000 }, 999],
    ['a date in milliseconds', { expires_in: '1798000000000' }, 999],
    ['a date as text', { expires: new Date(1_798_000_000_000).toISOString() }, 999],
    ['a date that has passed', { expires_in: NOW - 5000 }, 0],
    ['a short JWT beside a long expires_in', { expires_in: 3600, access_token: jwt({ iat: NOW, exp: NOW + 4 }) }, 3],
    ['a short JWT from a clock that is years off', { access_token: jwt({ iat: 1000, exp: 1004 }) }, 4],
    ['a JWT that is mostly used', { expires_in: 3600, access_token: jwt({ iat: NOW - 3590, exp: NOW + 10 }) }, 9],
    ['a long JWT beside a short expires_in', { expires_in: 5, access_token: jwt({ iat: NOW, exp: NOW + 99 }) }, 5],
  ];
  for (const [name, fields, seconds] of CASES) {
    it(`reads ${name} as a lifetime of ${seconds} s`, async () =>
      assert.equal((await read({ access_token: 't', ...fields }, 200, '', { date })).lifetimeMs, seconds * 1000));
  }

  it('assumes a lifetime of one minute for an expiry date when the server sends no Date header', async () =>
    assert.equal((await read({ access_token: 't', expires_in: 1_798_000_000 })).lifetimeMs, 60_000));
});

describe('echoed scopes', () => {
  const requested = ['a:Read', 'https://x.example/b+c'];
  for (const echo of [
    ['A:READ', 'https://x.example/b+c'],
    ['a%3ARead+https%3A%2F%2Fx.example%2Fb%2Bc'],
    ['["a:read"', 'https://x.example/b+c'],
  ])
    it(`reads the granted scopes ${echo} as the requested ones`, () =>
      assert.deepEqual(spelledAsRequested(echo, requested), requested));

  it('keeps a granted scope that was not requested', () =>
    assert.deepEqual(spelledAsRequested(['d+e'], requested), ['d+e']));
});

describe('the placement of the client secret', () => {
  function bodyOnly(refusal, inBody = () => json({ access_token: 't' })) {
    const tried = [];
    const answer = ({ headers }) => (
      tried.push(headers.authorization ? 'basic' : 'body'),
      headers.authorization ? refusal() : inBody()
    );
    return { tried, answer };
  }
  const useKey = (client) => client.clientCredentials([]);

  for (const [status, body] of [
    [401, '{"error":"invalid_client"}'],
    [403, ''],
    [400, '{"error":"invalid_request"}'],
  ]) {
    it(`moves the client secret to the body after ${status} ${body}, and keeps it there`, async () => {
      const { tried, answer } = bodyOnly(() => new Response(body, { status }));
      const memory = {};
      for (let grant = 0; grant < 2; grant++)
        assert.equal((await run(answer, useKey, { memory })).secretPlacement, 'body');
      assert.deepEqual(tried, ['basic', 'body', 'body']);
    });
  }

  it('keeps the client secret in the placement that the user configured', async () => {
    const { tried, answer } = bodyOnly(() => json({}, 401));
    await assert.rejects(
      run(answer, useKey, { settings: { clientAuthentication: 'basic' } }),
      /reset applixure.clientAuthentication/,
    );
    assert.deepEqual(tried, ['basic']);
  });

  it('does not move the client secret after an error that is not about the client', async () => {
    for (const error of ['invalid_grant', 'invalid_scope']) {
      const { tried, answer } = bodyOnly(() => json({ error }, 400));
      await assert.rejects(
        run(answer, (client) => client.refresh('r')),
        /rejected the request/,
      );
      assert.deepEqual(tried, ['basic']);
    }
  });

  it('never ends a session because of the attempt with the other secret placement', async () => {
    const { answer } = bodyOnly(
      () => json({ error: 'invalid_client' }, 401),
      () => json({ error: 'invalid_grant' }, 400),
    );
    await assert.rejects(
      run(answer, (client) => client.refresh('r')),
      { kind: 'ambiguous' },
    );
  });

  it('mentions stray spaces only when the rejected ID or secret contains one', async () => {
    const message = (secret) => run(() => json({}, 403), useKey, { secret }).catch((error) => error.message);
    assert.match(await message('top half'), /API key is wrong.*stray space/);
    assert.doesNotMatch(await message('whole'), /space/);
  });
});

describe('an error response without an OAuth error code', () => {
  const message = (body, use) => run(() => json(body, 403), use).catch((error) => error.message);
  const useKey = (client) => client.clientCredentials([]);

  it('suggests checking serverUrl as well as the API key, because a gateway rejects a wrong path the same way', async () => {
    assert.match(await message({ message: 'Forbidden' }, useKey), /API key is wrong.*applixure\.serverUrl/);
  });

  it('does not suggest a wrong path for an OAuth error or for a refresh', async () => {
    assert.doesNotMatch(await message({ error: 'invalid_client' }, useKey), /serverUrl/);
    assert.doesNotMatch(await message({}, (client) => client.refresh('r')), /serverUrl/);
  });
});

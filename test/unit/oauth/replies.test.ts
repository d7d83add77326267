import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Failure } from '../../../src/base/failure.ts';
import { plainText } from '../../../src/base/text.ts';
import { readTokenReply } from '../../../src/oauth/reply.ts';
import { applixure } from '../../../src/servers/applixure.ts';
import { resolveServer } from '../../../src/servers/server.ts';

const server = resolveServer(applixure, () => undefined);
const SEEDED = { seed: 4, numRuns: 300 };

function read(body, status = 200, secrets = []) {
  const text = typeof body === 'string' ? body : JSON.stringify(body);
  return readTokenReply({ status, headers: new Headers(), text }, server, {
    grant: 'refresh_token',
    withSecret: true,
    secrets,
  });
}

describe('token replies', () => {
  const ACCEPTED = [
    ['a lifetime as a string', { expires_in: '60' }, { lifetimeMs: 60_000 }],
    ["Axway's other spelling", { expires: '60', type: 'Bearer' }, { lifetimeMs: 60_000 }],
    ...[0, -5, 1e18, 1_800_000_000, 'soon', '', true, [5]].map((value) => [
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
    it(`accepts ${name}`, async () =>
      assert.deepEqual(await plain(read({ access_token: 't', ...fields })), { accessToken: 't', ...expected }));
  }

  it('accepts a form-encoded body', async () => {
    assert.deepEqual(await plain(read('access_token=a%2Bb&expires_in=5&scope=x+y\n')), {
      accessToken: 'a+b',
      lifetimeMs: 5000,
      scopes: ['x', 'y'],
    });
  });

  const REFUSED = [
    [200, { error: 'invalid_grant' }, 'grant', /Sign in again/],
    [200, 'error=invalid_scope', 'scope', /applixure\.scopes/],
    [200, { access_token: null }, 'reply', /instead of a token/],
    [200, { access_token: 't', token_type: 'mac' }, 'reply', /no bearer token/],
    [400, { error: 'invalid_client' }, 'client', /applixure\.clientAuthentication/],
    [400, { error: 'constructor' }, 'refused', /registration\.$/],
    [401, '', 'client', /clientId/],
    [404, { error: 'invalid_grant' }, 'reply', /applixure\.endpoints\.token/],
    [407, '', 'proxy', /http\.proxy/],
  ];
  for (const [status, body, kind, message] of REFUSED) {
    it(`explains ${status} ${JSON.stringify(body)}`, () => assert.rejects(read(body, status), { kind, message }));
  }

  it('gives a sound token or a clear failure for any reply', () => {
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
        assert.ok(result.lifetimeMs === undefined || (result.lifetimeMs >= 1000 && result.lifetimeMs < 4e10));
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
          [secret],
        ).catch((error) => error);
        assert.ok(!message.includes(encode(secret).slice(0, 10)), message);
      },
    );
    return fc.assert(property, SEEDED);
  });

  it('leaves no link or icon in any text', () => {
    const text = fc.string({ unit: fc.constantFrom('[', ']', '(', ')', '$', 'command:x', '\u200b', '\n', '\0') });
    fc.assert(
      fc.property(text, (words) => !/[\]$]\(|\n/.test(plainText(words))),
      SEEDED,
    );
  });
});

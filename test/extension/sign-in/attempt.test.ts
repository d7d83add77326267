import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { createServer } from 'node:net';
import { applixure } from '../../../src/core/servers/applixure.ts';
import { axway } from '../../../src/core/servers/axway.ts';
import { resolveServer, serverFrom } from '../../../src/core/servers/server.ts';
import { Attempt, WAIT_MS } from '../../../src/extension/sign-in/attempt.ts';
import { authorizationUrl } from '../../../src/extension/sign-in/authorization-url.ts';
import { redirectFor } from '../../../src/extension/sign-in/redirect.ts';
import { Relay } from '../../../src/extension/sign-in/relay.ts';
import { jwt } from '../../support/simulation/server.ts';
import { World } from '../../support/simulation/world.ts';

const PASTED = { uri: 'https://app.example/CB?x=%7e', route: 'paste' };
const axwayAt = (serverUrl) => resolveServer(axway, (name) => ({ serverUrl })[name]);

async function begin({ redirect = PASTED, scopes = ['a', 'b'], ...options } = {}) {
  const world = new World({ vendor: 'athoc' });
  world.configure({ organization: 'R&D+1' });
  const [win, other] = [await world.open(), await world.open()];
  const attempt = new Attempt(win.config.server, redirect, scopes, options);
  const [opened, warnings] = [[], []];
  attempt.warnings.on(({ message }) => warnings.push(message));
  const first = new Promise((resolve) =>
    attempt.opening.on((url) => resolve(opened.push(Object.fromEntries(new URL(url).searchParams)))),
  );
  const outcome = attempt.run(win.clock, new Relay(win.folder, win.clock), '');
  outcome.catch(() => {});
  await first;
  const [query] = opened;
  const callback = { path: '/CB', state: query.state, code: 'right' };
  return { world, attempt, outcome, query, opened, warnings, callback, relay: new Relay(other.folder, other.clock) };
}

describe('a browser sign-in attempt', () => {
  it('sends the redirect URI and organization intact, with an S256 challenge of a new verifier', async () => {
    const [{ attempt, outcome, query, callback }, second] = [await begin(), await begin()];
    assert.deepEqual(
      { redirect_uri: query.redirect_uri, acr_values: query.acr_values, scope: query.scope },
      { redirect_uri: PASTED.uri, acr_values: 'tenant:R&D+1', scope: 'a b' },
    );
    assert.deepEqual({ prompt: query.prompt, nonce: query.nonce }, { prompt: undefined, nonce: undefined });
    assert.equal(attempt.offer({ ...second.callback, code: 'wrong' }), 'foreign');
    attempt.offer(callback);
    const { code, verifier } = await outcome;
    assert.equal(code, 'right');
    assert.match(verifier, /^[\w.~-]{43,128}$/);
    assert.equal(query.code_challenge, createHash('sha256').update(verifier).digest('base64url'));
    assert.notEqual(query.code_challenge, second.query.code_challenge);
  });

  it('times out after five minutes, mentions the organization code, and leaves no timer running', async () => {
    const { world, outcome } = await begin();
    const started = world.time.now;
    await assert.rejects(world.run(outcome), /five minutes.*organization code/);
    assert.equal(Math.round(world.time.now - started), WAIT_MS);
    await world.pass(10);
    assert.deepEqual(world.time.timers, []);
  });

  it('advises a localhost redirect instead of pasting when no vscode:// link arrives', async () => {
    const { world, outcome } = await begin({ redirect: { uri: 'vscode://a.b/callback', route: 'link' } });
    await assert.rejects(
      world.run(outcome),
      ({ kind, message }) => kind === 'link' && /localhost/.test(message) && !/paste/.test(message),
    );
  });

  it('receives a callback from another window through an encrypted file that is then deleted', async () => {
    const { world, outcome, callback, relay } = await begin();
    const sent = relay.send({ ...callback, code: 'the-code' });
    await world.pass(10);
    const [sealed] = world.files.values();
    assert.ok(!atob(sealed).includes('the-code'));
    assert.equal(await world.run(sent), true);
    assert.equal((await outcome).code, 'the-code');
    assert.equal(await world.run(relay.send({ ...callback, state: 'nobody' })), false);
    assert.equal(world.files.size, 0);
  });

  it('ignores a callback at another path, directly or from another window, and keeps waiting', async () => {
    const { world, attempt, outcome, callback, relay, warnings } = await begin();
    attempt.offer({ ...callback, path: '/CB/axway', code: 'direct' });
    await world.run(relay.send({ ...callback, path: '/cb', code: 'relayed' }));
    attempt.offer(callback);
    assert.equal((await outcome).code, 'right');
    assert.equal(warnings.filter((text) => text.includes('did not arrive at')).length, 2);
  });

  const ISSUERS = {
    'https://gateway.example:8089/api/oauth/authorize': 'refused',
    'HTTPS://Gateway.Example:8089': 'refused',
    'https://auth.example/gateway/x': 'refused',
    'https://auth.example/AuthServices/Auth': 'received',
    'https://gateway.example.org': 'received',
    'not an address': 'received',
  };
  for (const [iss, expected] of Object.entries(ISSUERS)) {
    it(`has ${expected} a code from the issuer ${iss}`, async () => {
      const otherServers = ['https://gateway.example:8089', 'https://auth.example/gateway'].map(axwayAt);
      const { attempt, outcome, callback } = await begin({ otherServers });
      assert.equal(attempt.offer({ ...callback, iss }), expected);
      if (expected === 'refused') await assert.rejects(outcome, /answered by another server, Axway/);
    });
  }

  it('shows an error callback without state as plain text, a few times at most, and keeps waiting', async () => {
    const { attempt, outcome, callback, warnings } = await begin();
    for (let page = 0; page < 20; page++)
      attempt.offer({ path: '/CB', error: 'invalid_scope', error_description: '[x](command:y)' });
    attempt.offer(callback);
    assert.equal((await outcome).code, 'right');
    assert.equal(warnings.length, 5);
    assert.match(warnings[0], /still waiting.*invalid_scope: \[x\] \(command:y\)/);
  });

  for (const [error, kind] of Object.entries({
    user_cancelled_login: 'cancelled',
    access_denied: 'cancelled',
    login_required: 'prompt',
    invalid_request: 'prompt',
    unauthorized_client: 'refused',
  })) {
    it(`fails as "${kind}" after the error ${error}, and never reopens the page without prompt=login`, async () => {
      const { attempt, outcome, callback, opened } = await begin({ forceLogin: true });
      assert.equal(attempt.offer({ ...callback, code: undefined, error }), 'refused');
      await assert.rejects(outcome, { kind });
      assert.deepEqual(
        opened.map(({ prompt }) => prompt),
        ['login'],
      );
    });
  }

  it('adds its parameters to the query of a custom authorization URL', () => {
    const endpoints = { authorization: '/authorize?prompt=consent&audience=https://api.example' };
    const server = serverFrom(applixure, { endpoints });
    const queryOf = (forceLogin) => new URL(authorizationUrl(server, { scopes: [], forceLogin })).searchParams;
    assert.deepEqual(
      { forced: queryOf(true).get('prompt'), notForced: queryOf(false).get('prompt') },
      { forced: 'consent login', notForced: 'consent' },
    );
    assert.equal(queryOf(true).get('audience'), 'https://api.example');
  });

  it("treats a redirect URI with another editor's scheme as the same URI with its own scheme", () => {
    const redirectUri = 'vscode://aas-tools.applixure-auth/callback/axway';
    assert.deepEqual(redirectFor({ redirectUri }, { uriScheme: 'vscodium' }), {
      uri: 'vscodium://aas-tools.applixure-auth/callback/axway',
      route: 'link',
    });
    assert.equal(
      redirectFor({ redirectUri: 'https://aas-tools.applixure-auth/x' }, { uriScheme: 'vscodium' }).route,
      'paste',
    );
  });

  it('continues with a pasted callback when the redirect port is busy', async () => {
    const other = createServer();
    await new Promise((resolve) => other.listen(0, '127.0.0.1', resolve));
    const uri = `http://127.0.0.1:${other.address().port}/CB`;
    const { attempt, outcome, callback, warnings } = await begin({ redirect: { uri, route: 'listener' } }).finally(() =>
      other.close(),
    );
    assert.match(warnings[0], /Port \d+ is (in use|reserved).*paste/);
    attempt.offer(callback);
    assert.equal((await outcome).redirectUri, uri);
  });

  it('sends a nonce with the openid scope, and rejects an ID token with a different nonce', async () => {
    const { world, attempt, outcome, query, callback } = await begin({ scopes: ['openid'] });
    attempt.offer(callback);
    const { nonce } = await outcome;
    assert.ok(nonce.length > 20 && nonce === query.nonce);
    const signIn = (claims) => {
      world.server.reshape = (reply) => ({ ...reply, id_token: jwt({ name: 'ada', aud: 'app', ...claims }) });
      return world.run(world.windows[0].signIn('ada', ['openid'], { nonce }));
    };
    await assert.rejects(signIn({ nonce: 'other' }), /nonce differs/);
    assert.deepEqual(world.windows[0].labels(), []);
    for (const claims of [{ nonce }, {}]) assert.ok(await signIn(claims));
  });
});

import fc from 'fast-check';
import assert from 'node:assert/strict';
import { meaningOf } from '../../../src/core/base/failure-table.ts';
import { assertOneTo } from '../../support/count.ts';
import { modelRuns } from '../../support/model-runs.ts';
import { World } from '../../support/simulation/world.ts';

const reply = (status, body) => () => new Response(body || null, { status });

async function expired(kind) {
  const world = new World();
  const win = await world.open();
  if (kind === 'confidential') await world.run(win.clients.setSecret(win.config.server, 'hush'));
  const signIn = () => (kind === 'key' ? win.signInWithKey('id', 'hush') : win.signIn());
  const session = await world.run(signIn());
  await world.pass(101_000);
  return { world, win, session, signIn, server: world.server, run: world.run };
}

describe('a rejected refresh', () => {
  const CASES = [
    ['public', 400, '', ['Sign In Again']],
    ['public', 400, '{"error":"invalid_request"}', ['Sign In Again']],
    ['public', 401, '{"error":"invalid_token"}', ['Sign In Again']],
    ['public', 401, '{"message":"expired"}', ['Sign In Again']],
    ['public', 403, '{"message":"expired"}', ['Check Connection', 'Sign In Again']],
    ['confidential', 403, '{"message":"Forbidden"}', ['Check Connection', 'Sign In Again']],
    ['confidential', 400, '', ['Set Client Secret', 'Sign In Again']],
    ['confidential', 401, '{"error":"invalid_client"}', ['Set Client Secret', 'Sign In Again']],
    ['confidential', 401, '{"error":"unauthorized_client"}', ['Set Client Secret', 'Sign In Again']],
    ['public', 400, '{"error":"unauthorized_client"}', ['Sign In Again']],
    ['confidential', 400, '{"error":"unauthorized_client"}', ['Sign In Again']],
    ['confidential', 400, '{"error":"unsupported_grant_type"}', ['Sign In Again']],
    ['confidential', 400, '{"error":"scope_invalid"}', ['Sign In Again']],
    ['key', 400, '{"error":"unsupported_grant_type"}', ['Use the Browser']],
    ['key', 400, '{"error":"unauthorized_client"}', ['Use the Browser']],
    ['key', 400, '{"error":"unauthorized_client","error_description":"Invalid client secret"}', ['Enter New Secret']],
    ['key', 400, '{"error":"scope_invalid"}', ['Choose Scopes', 'Sign In Again']],
    ['key', 403, '', ['Enter New Secret']],
    ['key', 400, '{"error":"invalid_grant"}', ['Enter New Secret']],
  ];
  for (const [kind, status, body, remedies] of CASES) {
    it(`offers ${remedies.join(' and ')} once after ${status} ${body || 'with no body'} for a ${kind} client, and recovers by itself`, async () => {
      const { world, win, server, run } = await expired(kind);
      server.fault = reply(status, body);
      for (let call = 0; call < 3; call++) {
        assert.deepEqual(await run(win.tokens.get([])), []);
        await world.pass(5000);
      }
      assert.deepEqual(
        win.notices.map(({ failure }) => meaningOf(failure).remedies),
        [remedies],
      );
      assert.equal(/secret/i.test(win.notices[0].failure.message), /Secret/.test(remedies.join()));
      assert.equal(win.sessions.visible.length, 1);
      server.fault = undefined;
      await world.pass(61_000);
      assert.ok(server.isLive(await run(win.token())));
    });
  }
});

describe('any response of the token endpoint', function () {
  this.timeout(120_000);
  const codes = [
    'invalid_grant',
    'invalid_client',
    'invalid_request',
    'invalid_token',
    'invalid_scope',
    'scope_invalid',
    'unauthorized_client',
    'unsupported_grant_type',
    'server_error',
    'x',
    '',
    7,
    null,
  ];
  const answers = fc.record({
    kind: fc.constantFrom('public', 'confidential', 'key'),
    status: fc.oneof(
      fc.constantFrom(200, 302, 400, 400, 401, 403, 404, 405, 407, 408, 429, 500, 503),
      fc.integer({ min: 306, max: 599 }),
    ),
    body: fc.oneof(
      fc.constantFrom(
        '',
        '<html>invalid_grant</html>',
        'invalid_grant',
        'error=invalid_grant',
        '{"message":"expired"}',
        '{"access_token":""}',
      ),
      fc.constantFrom(...codes).map((error) => JSON.stringify({ error })),
      fc.json({ maxDepth: 1 }),
      fc.string(),
    ),
  });
  const check = (property) => fc.assert(fc.asyncProperty(answers, property), { seed: 9, numRuns: modelRuns(500) });

  it('deletes a session only when its refresh gets invalid_grant, and always offers a remedy', () =>
    check(async ({ kind, status, body }) => {
      const { win, server, run } = await expired(kind);
      server.fault = reply(status, body);
      const rejection = await run(
        win.tokens.get([]).then(
          (found) => assert.deepEqual(found, []),
          (error) => error,
        ),
      );
      const failure = rejection ?? win.notices[0].failure;
      assert.equal(!!rejection, meaningOf(failure).state === 'unreachable');
      const definite =
        /^(error=|\{"error":")invalid_grant/.test(body) &&
        status < 500 &&
        ![302, 404, 405, 407, 408, 429].includes(status) &&
        !(status > 300 && status < 400);
      assert.equal(win.sessions.visible.length, definite && kind !== 'key' ? 0 : 1);
      if (!rejection && kind !== 'key') assert.ok(meaningOf(failure).remedies.includes('Sign In Again'));
      assert.match(meaningOf(failure).remedies[0], /Check Connection|Secret|Sign In Again|Scopes|Browser/);
    }));

  it('loses nothing after any failed sign-in, offers a remedy, and lets the next sign-in succeed', () =>
    check(async ({ kind, status, body }) => {
      const { win, session, signIn, server, run } = await expired(kind);
      server.fault = reply(status, body);
      const failure = await run(signIn().then(assert.fail, (error) => error));
      assert.match(meaningOf(failure).remedies[0], /Check Connection|Secret|Sign In Again|Scopes|Browser/);
      assert.deepEqual(win.sessions.visible, [session]);
      server.fault = undefined;
      assert.ok(server.isLive((await run(signIn())).accessToken));
    }));
});

describe('a token that is already expired when it arrives', () => {
  it('never returns an already expired token, does not request it in a loop, and gets a new one later', async () => {
    const { world, win, server, run } = await expired('key');
    server.reshape = (fields) => ({ ...fields, expires_in: 0 });
    for (let call = 0; call < 50; call++) await assert.rejects(run(win.token()), /had expired when it arrived/);
    assertOneTo(6, server.requests);
    server.reshape = (fields) => fields;
    await world.pass(61_000);
    assert.ok(server.isLive(await run(win.token())));
  });
});

describe('notices', () => {
  const kinds = (win) => win.notices.map(({ kind }) => kind);

  it('does not report a scope as missing if the server grants it without listing it', async () => {
    const { win, server, run } = await expired('public');
    server.reshape = (fields) => ({ ...fields, scope: 'READ' });
    await run(win.signIn('ada', ['openid', 'offline_access', 'read']));
    assert.deepEqual(kinds(win), []);
    await run(win.signIn('ada', ['openid', 'read', 'write']));
    assert.deepEqual(win.notices[0].missing, ['write']);
  });

  it('warns once that tokens may stay valid when the server rejects their revocation', async () => {
    const world = new World({ vendor: 'axway' });
    const win = await world.open();
    const sessions = [await world.run(win.signIn('ada', ['a'])), await world.run(win.signIn('ada', ['b']))];
    world.server.fault = reply(401, '');
    await world.run(win.signOut.account(sessions[0].account.id));
    await world.pass(1000);
    assert.deepEqual(win.labels(), []);
    assert.deepEqual(kinds(win), ['not-revoked']);
  });
});

import assert from 'node:assert/strict';
import { json } from '../../support/simulation/server.ts';
import { allowed as allowedTerminal, terminalIn } from '../../support/simulation/terminal.ts';

async function allowed(withKey = false) {
  const parts = await allowedTerminal(withKey);
  async function ask(...flags) {
    const { code, out } = await parts.applixure('token', '--json', ...flags);
    return { exitCode: code, token: out && JSON.parse(out) };
  }
  return { ...parts, ask, exit: async (...flags) => (await parts.run(ask(...flags))).exitCode };
}

describe('applixure token through a window', () => {
  it('describes the token in JSON, with its expiry in UTC', async () => {
    const { session, ask, run } = await allowed();
    const { expires_at, ...rest } = (await run(ask())).token;
    assert.deepEqual(rest, { access_token: session.accessToken, token_type: 'Bearer', scope: 'read', account: 'ada' });
    assert.equal(expires_at, '2027-01-15T08:01:40Z');
  });

  it('refreshes once for --refresh and --min-valid, also on an expired token, and says when no token lasts long enough', async () => {
    const { world, ask, run, pass, exit } = await allowed();
    await run(ask('--refresh'));
    await pass(101_000);
    await run(ask('--refresh'));
    await pass(50_000);
    await run(ask('--min-valid', '40'));
    assert.equal(world.refreshes().length, 2);
    assert.equal((await run(ask('--min-valid', '90'))).token.access_token, 'access-3');
    assert.equal(await exit('--min-valid', '101'), 1);
  });

  it('sends a refresh immediately for --refresh, regardless of the backoff', async () => {
    const { server, ask, run, pass, exit } = await allowed();
    await pass(101_000);
    server.fault = () => json({}, 503, { 'retry-after': '60' });
    assert.equal(await exit(), 1);
    server.fault = undefined;
    assert.equal(await exit(), 1);
    assert.ok(server.isLive((await run(ask('--refresh'))).token.access_token));
  });

  for (const [status, body, exitCode] of [
    [503, {}, 1],
    [400, {}, 3],
    [400, { error: 'invalid_grant' }, 3],
  ]) {
    it(`exits with ${exitCode} after ${status} ${JSON.stringify(body)}, and never prints another account's token`, async () => {
      const { win, server, run, pass, exit } = await allowed();
      await pass(101_000);
      await run(win.signIn('grace', ['read']));
      server.fault = () => json(body, status);
      assert.deepEqual(await exit(), exitCode);
      assert.deepEqual(await exit(), exitCode);
    });
  }

  it('prints no token for another workspace, other scopes or an unknown provider', async () => {
    const { win, run, exit } = await allowed();
    assert.equal((await run(terminalIn(win, 'other').applixure('token'))).code, 3);
    assert.equal(await exit('--scope', 'write'), 3);
    assert.equal(await exit('--provider', 'nobody'), 2);
  });

  it('keeps the permission withdrawn after a sign-out in another window, even if the same person signs in again', async () => {
    const { world, session, run, pass, exit } = await allowed();
    const other = await world.open();
    await run(other.signOut.account(session.account.id));
    await run(other.signIn('ada', ['read']));
    await pass(100);
    assert.equal(await exit(), 3);
  });

  it('keeps the permission for an ended account that signs in again, but not for another person', async () => {
    const { win, session, server, run, exit } = await allowed();
    server.fault = () => json({ error: 'invalid_grant' }, 400);
    assert.equal(await exit('--refresh'), 3);
    server.fault = undefined;
    await run(win.signIn('grace'));
    assert.equal(await exit(), 3);
    assert.deepEqual((await run(win.signIn('ada'))).account, session.account);
    assert.equal(await exit('--provider', 'Applixure\u200b'), 0);
  });

  it('prints no token if the user stops terminal use while the server is responding', async () => {
    const { permission, ask, run, pass } = await allowed();
    await pass(101_000);
    const answer = ask();
    await run(permission.stop(permission.allowed().map(({ account }) => account.id)));
    assert.equal((await run(answer)).exitCode, 3);
  });

  it('gets other scopes for an API key with one token request for twenty commands', async () => {
    const { server, ask, run } = await allowed(true);
    server.requests.length = 0;
    const answers = await run(Promise.all(Array.from({ length: 20 }, () => ask('--scope', 'write'))));
    assert.equal(server.requests.length, 1);
    assert.deepEqual([...new Set(answers.map(({ token }) => token.scope))], ['write']);
  });

  it('succeeds if the same API key signs in again during the token request', async () => {
    const { win, ask, run, pass } = await allowed(true);
    const again = win.signInWithKey('id', 'hush');
    await pass(60);
    const answer = ask('--scope', 'write');
    await run(again);
    assert.equal((await run(answer)).exitCode, 0);
  });

  it('does not restore an API key that is signed out during the token request', async () => {
    const { win, session, ask, run, pass } = await allowed(true);
    const answer = ask('--scope', 'write');
    await pass(20);
    await run(win.signOut.account(session.account.id));
    assert.deepEqual(
      { exitCode: (await run(answer)).exitCode, labels: win.labels() },
      { exitCode: 3, labels: ['ada'] },
    );
  });
});

describe('the arguments of applixure', () => {
  const WRONG = [
    '--json',
    'tokens',
    'token extra',
    'token --what',
    'token --scope',
    'token --scope=',
    'token --json=1',
    'token --min-valid -1',
    'token --min-valid 1.5',
  ];
  for (const line of WRONG)
    it(`reports a usage error for "${line}"`, async () => {
      const { code, out } = await (await allowed()).applixure(...line.split(' '));
      assert.deepEqual({ code, out }, { code: 2, out: '' });
    });
});

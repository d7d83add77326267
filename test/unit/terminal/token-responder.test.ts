import assert from 'node:assert/strict';
import { parseArguments } from '../../../src/terminal/arguments.ts';
import { TerminalPermission } from '../../../src/terminal/permission.ts';
import { TokenResponder } from '../../../src/terminal/token-responder.ts';
import { json } from '../../simulation/server.ts';
import { signedIn } from '../../simulation/world.ts';

function terminalIn(win, workspace = 'work') {
  const permission = new TerminalPermission(() => workspace, [win], win.vault);
  const responder = new TokenResponder([win], () => permission.allowed(), win.clock);
  const ask = (...flags) => responder.respond(parseArguments(['token', ...flags]).request);
  return { permission, ask };
}

async function allowed(withKey = false) {
  const parts = await signedIn({ watching: true }, ['read']);
  const session = withKey ? await parts.run(parts.win.signInWithKey('id', 'hush')) : parts.session;
  const terminal = terminalIn(parts.win);
  await parts.run(terminal.permission.allow(parts.win, session.account));
  return {
    ...parts,
    ...terminal,
    session,
    exit: async (...flags) => (await parts.run(terminal.ask(...flags))).exitCode,
  };
}

describe('the answer to applixure token', () => {
  it('describes the token, with its expiry in UTC', async () => {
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

  for (const [status, body, exitCode] of [
    [503, {}, 1],
    [400, {}, 3],
    [400, { error: 'invalid_grant' }, 3],
  ]) {
    it(`is exit code ${exitCode} after ${status} ${JSON.stringify(body)}, and never another account's token`, async () => {
      const { win, server, run, pass, exit } = await allowed();
      await pass(101_000);
      await run(win.signIn('grace', ['read']));
      server.fault = () => json(body, status);
      assert.deepEqual([await exit(), await exit()], [exitCode, exitCode]);
    });
  }

  it('is nothing for another workspace, other scopes or an unknown provider', async () => {
    const { win, run, exit } = await allowed();
    assert.equal((await run(terminalIn(win, 'other').ask())).exitCode, 3);
    assert.deepEqual([await exit('--scope', 'write'), await exit('--provider', 'nobody')], [3, 2]);
  });

  it('stays off after a sign-out in another window, even when the same person signs in again', async () => {
    const { world, session, run, pass, exit } = await allowed();
    const other = await world.open();
    await run(other.sessions.signOut(session.id));
    await run(other.signIn('ada', ['read']));
    await pass(100);
    assert.equal(await exit(), 3);
  });

  it('is withheld if the user stops while the server answers', async () => {
    const { win, permission, ask, run, pass } = await allowed();
    await pass(101_000);
    const answer = ask();
    await run(permission.stop([win]));
    assert.equal((await run(answer)).exitCode, 3);
  });

  it('gets other scopes from an API key with one grant for twenty commands', async () => {
    const { server, ask, run } = await allowed(true);
    server.requests.length = 0;
    const answers = await run(Promise.all(Array.from({ length: 20 }, () => ask('--scope', 'write'))));
    assert.deepEqual([server.requests.length, [...new Set(answers.map(({ token }) => token.scope))]], [1, ['write']]);
  });

  it('does not bring back a key that is signed out during that grant', async () => {
    const { win, session, ask, run, pass } = await allowed(true);
    const answer = ask('--scope', 'write');
    await pass(20);
    await run(win.sessions.signOut(session.id));
    assert.deepEqual([(await run(answer)).exitCode, win.labels()], [3, ['ada']]);
  });
});

describe('the arguments of applixure', () => {
  const WRONG = [
    '',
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
    it(`are wrong in "${line}"`, () => assert.equal(parseArguments(line.split(' ').filter(Boolean)).exitCode, 2));
});

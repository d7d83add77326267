import assert from 'node:assert/strict';
import { json } from '../../support/simulation/server.ts';
import { User } from '../../support/simulation/user.ts';
import { signedIn } from '../../support/simulation/world.ts';

/** What VS Code silently gives an extension that is allowed every account, and chose the one with this label. */
function handedOut(sessions, chosen) {
  return sessions.find(({ account }) => account.label === chosen) ?? (sessions.length === 1 ? sessions[0] : undefined);
}

describe('an extension that chose an account', () => {
  const FATES = {
    async 'loses the session for its scopes'({ world, win, run }, own) {
      world.server.fault = () => json({ error: 'invalid_grant' }, 400);
      await assert.rejects(run(win.tokens.refresh(own)), /has ended/);
      world.server.fault = undefined;
    },
    'is signed out': ({ win, run }, { account }) => run(win.signOut.account(account.id)),
    async 'is forgotten'({ win, run }) {
      await run(win.forgetAll());
      await run(win.signIn('bob', ['own']));
    },
    async 'leaves the settings'({ world, win, run }) {
      world.configure({ serverUrl: 'https://other.example' });
      await run(win.signIn('cy', ['own']));
    },
  };
  for (const [fate, befall] of Object.entries(FATES)) {
    it(`gives an extension no other account when its chosen account ${fate}`, async () => {
      const parts = await signedIn({}, ['other']);
      const { win, run } = parts;
      const own = await run(win.signIn('ada', ['own']));
      await run(win.signIn('bob', ['own']));
      assert.equal(handedOut(await run(win.providerSessions.get(['own'])), 'ada'), own);
      await befall(parts, own);
      const answer = await run(win.providerSessions.get(['own']));
      assert.deepEqual(
        { hasSessions: answer.length > 0, handedOut: handedOut(answer, 'ada') },
        { hasSessions: true, handedOut: undefined },
      );
    });
  }

  it('gives an extension the only remaining API key only after the user has picked it', async () => {
    const { win, session, server, run } = await signedIn();
    await run(win.signInWithKey('id', 'hush'));
    await run(win.signOut.account(session.account.id));
    const user = new User(win);
    const requests = server.requests.length;
    const asking = user.commands.signInFlowOf('applixure').forConsumer(['own']);
    await user.see(() => user.editor.row('Another account'));
    assert.equal(server.requests.length, requests);
    await user.choose('API key id');
    assert.equal((await asking).account.label, 'API key id');
  });
});

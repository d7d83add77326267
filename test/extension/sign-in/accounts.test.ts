import assert from 'node:assert/strict';
import { trimPasted } from '../../../src/core/base/text.ts';
import { closest } from '../../../src/core/tokens/matching.ts';
import { json } from '../../support/simulation/server.ts';
import { signedIn, World } from '../../support/simulation/world.ts';

describe('matching', () => {
  const session = (id, requested, granted = requested, account = 'a') => ({
    id,
    requested,
    granted,
    withdrawn: [],
    account: { id: account },
    createdAt: 0,
    firstCreatedAt: 0,
  });
  const stored = [
    session('wide', ['r', 'w', 'x']),
    session('pair', ['r', 'w']),
    session('narrowed', ['r', 'z'], ['r']),
    session('other', [], ['w'], 'b'),
  ];
  const ids = (scopes, accountId) => closest(stored, { scopes, accountId }).map(({ id }) => id);

  it('returns the best matching session of each account, whatever the order of the scopes', () => {
    assert.deepEqual(ids(['w', 'r']), ['pair']);
    assert.deepEqual(ids(['w']), ['pair', 'other']);
    assert.deepEqual(ids(['x']), ['wide']);
  });
  it('matches any session to a request without scopes', () => assert.deepEqual(ids([]), ['wide', 'other']));

  it("returns the account's oldest session for a request without scopes, even after that session signed in again", async () => {
    const { win, run } = await signedIn({}, ['a', 'b']);
    await run(win.signIn('ada', ['b']));
    const again = await run(win.signIn('ada', ['a', 'b']));
    assert.equal(await run(win.token()), again.accessToken);
  });

  it('prefers the session with the scopes in the settings for a request without scopes', async () => {
    const { world, win, run } = await signedIn({}, ['a']);
    const wider = await run(win.signIn('ada', ['a', 'b']));
    world.configure({ scopes: ['b', 'a'] });
    assert.equal(await run(win.token()), wider.accessToken);
  });

  it('matches a session to the scopes that it requested, even if fewer were granted', () =>
    assert.deepEqual(ids(['z', 'r']), ['narrowed']));
  it('returns only the sessions of the requested account', () =>
    assert.deepEqual({ write: ids(['w'], 'b'), read: ids(['r'], 'b') }, { write: ['other'], read: [] }));
});

describe('accounts', () => {
  async function unnamed() {
    const world = new World();
    world.server.reshape = (reply) => ({ ...reply, id_token: undefined });
    const win = await world.open();
    const first = await world.run(win.signIn('x', ['r'], { askWho: assert.fail }));
    return { world, win, first, run: world.run };
  }

  it('names the first account without asking, and replaces only its session for the same scopes', async () => {
    const { win, first, run } = await unnamed();
    const again = { account: first.account, askWho: async (_all, { selected }) => selected };
    const wider = await run(win.signIn('x', ['r', 'w'], again));
    const second = await run(win.signIn('x', ['r'], again));
    assert.equal(first.account.label, 'Applixure account');
    assert.deepEqual(win.sessions.visible, [wider, second]);
    assert.deepEqual(second.account, first.account);
  });

  it('asks when it is unclear who signed in, and gives a new account a default name if none is entered', async () => {
    const { win, first, run } = await unnamed();
    await run(win.signIn('x', ['r'], { askWho: async ([known]) => known }));
    await run(win.signIn('y', ['r'], { askWho: async () => 'Work' }));
    await run(win.signIn('z', ['r']));
    assert.deepEqual(
      win.sessions.visible.map(({ account }) => account.label),
      [first.account.label, 'Work', 'Applixure account 2'],
    );
  });

  describe('after an unnamed account has ended by itself', () => {
    async function end({ win, world, run }, session) {
      world.server.fault = () => json({ error: 'invalid_grant' }, 400);
      await assert.rejects(run(win.tokens.refresh(session)), /has ended/);
      world.server.fault = undefined;
      await world.pass(1000);
    }
    async function offered(win, run) {
      let labels = [];
      await run(win.signIn('x', [], { askWho: async (known) => void (labels = known.map(({ label }) => label)) }));
      return labels;
    }

    it('asks once who signed in, and restores the ended account under its old name', async () => {
      const parts = await unnamed();
      const { world, win, first, run } = parts;
      const work = await run(win.signIn('y', ['r'], { askWho: async () => 'Night shift' }));
      await end(parts, work);
      assert.doesNotMatch([...world.files.values()].join(), /Night shift/);
      const asked = [];
      const askWho = async (known) => (asked.push(known.map(({ id, label }) => ({ id, label }))), known[1]);
      const back = await run((await world.open()).signIn('y', [], { askWho }));
      assert.deepEqual(
        { asked, account: back.account },
        { asked: [[first.account, work.account]], account: work.account },
      );
    });

    it('gives a new name to a person who does not claim the ended account', async () => {
      const parts = await unnamed();
      await end(parts, parts.first);
      const other = await parts.run(parts.win.signIn('y', [], { askWho: async () => undefined }));
      assert.equal(other.account.label, 'Applixure account 2');
      assert.notEqual(other.account.id, parts.first.account.id);
    });

    const FINAL = {
      'a later sign-out': async ({ win, first, run }) => run(win.signOut.account(first.account.id)),
      'Forget All': ({ win, run }) => run(win.forgetAll()),
      'a change of server': ({ world }) => world.configure({ serverUrl: 'https://other.example' }),
    };
    for (const [name, step] of Object.entries(FINAL)) {
      it(`does not offer the ended account after ${name}`, async () => {
        const parts = await unnamed();
        await end(parts, parts.first);
        await step(parts);
        assert.deepEqual(await offered(await parts.world.open(), parts.run), []);
      });
    }
  });

  it('trusts the identity that the server reports over the expected account', async () => {
    const { win, session, run } = await signedIn();
    const other = await run(win.signIn('grace', [], { account: session.account }));
    assert.deepEqual(
      { label: other.account.label, visible: win.sessions.visible.length },
      { label: 'grace', visible: 2 },
    );
  });

  it("does not store another person's session under the name of an ended account", async () => {
    const { win, session, server, run } = await signedIn();
    await run(win.signOut.account(session.account.id));
    assert.equal((await run(win.signIn('grace', [], { account: session.account }))).account.label, 'grace');
    assert.equal(server.reused.length, 0);
  });

  it('gives accounts on different servers different labels, because VS Code keeps consent by label', async () => {
    const { world, win, run } = await signedIn();
    world.configure({ serverUrl: 'https://other.example' });
    assert.equal((await run(win.signIn('ada'))).account.label, 'ada 2');
  });

  it('never gives a label to a second person, even after a restart or on another server, and lets an identified person keep theirs', async () => {
    const { world, win, first, run } = await unnamed();
    await run(win.signOut.account(first.account.id));
    const later = await world.open();
    const second = await run(later.signIn('y'));
    await run(later.signOut.account(second.account.id));
    world.configure({ serverUrl: 'https://other.example' });
    const third = await run(later.signIn('z'));
    assert.equal(second.account.label, 'Applixure account 2');
    assert.equal(third.account.label, 'Applixure account 3');

    const named = await signedIn();
    await named.run(named.win.signOut.account(named.session.account.id));
    assert.deepEqual((await named.run(named.win.signIn('ada'))).account, named.session.account);
  });

  it('forces a login and asks who signed in when there are two unidentified accounts', async () => {
    const { win, first, run } = await unnamed();
    const request = { server: win.config.server, account: first.account };
    const bob = await run(win.signIn('bob', ['r'], { askWho: async () => 'Bob' }));
    assert.equal(win.resolver.needsLoginPage(request), true);
    const again = await run(
      win.signIn('bob', ['r'], { account: first.account, askWho: async (accounts) => accounts[1] }),
    );
    assert.deepEqual(again.account, bob.account);
    assert.deepEqual(win.sessions.visible[0], first);
  });

  it('forces a login only when the user means someone else, and says when Add an Account returns the same person', async () => {
    const { world, win, run, pass } = await signedIn({ vendor: 'athoc' });
    const forced = (request) => win.resolver.needsLoginPage({ server: win.config.server, ...request });
    assert.ok(!forced());
    assert.ok(forced({ anotherAccount: 'yes' }));
    await run(win.signOut.account((await run(win.signIn('ada', [], { anotherAccount: 'yes' }))).account.id));
    assert.equal(forced(), true);
    await pass(1000);
    await run(win.signIn('ada'));
    assert.deepEqual(
      win.notices.map(({ kind }) => kind),
      ['same-account'],
    );
    assert.equal(forced(), false);
    world.configure({ organization: 'OTHER' });
    assert.equal(forced(), true);
  });

  it('stores a new secret in every session of an API key', async () => {
    const { win, run } = await signedIn();
    await run(win.signInWithKey('id', 'old', ['a']));
    await run(win.signInWithKey('id', 'new', ['b']));
    assert.deepEqual(
      win.sessions.visible.flatMap(({ keySecret }) => keySecret ?? []),
      ['new', 'new'],
    );
  });

  const MOVES = [{ serverUrl: 'https://other.example' }, { endpoints: { token: '/t' } }, { clientId: 'other' }];
  for (const move of MOVES) {
    it(`hides the sessions and the client secret after the settings change to ${JSON.stringify(move)}`, async () => {
      const { world, win, session, run } = await signedIn();
      const { clients, config } = win;
      const before = { endpoints: {}, ...world.settings };
      await run(clients.setSecret(config.server, 'hush'));
      const found = () => run(Promise.all([win.token(), clients.secret(config.server)]));
      world.configure(move);
      assert.deepEqual(await found(), [undefined, undefined]);
      world.configure(before);
      assert.deepEqual(await found(), [session.accessToken, 'hush']);
    });
  }

  it('reports invalid settings instead of "signed out"', async () => {
    const { world, win } = await signedIn();
    world.configure({ serverUrl: undefined, clientAuthentication: 'header' });
    await assert.rejects(win.token(), /applixure.clientAuthentication must be "basic" or "body"/);
  });

  it("keeps an interactive sign-in waiting while VS Code's proxy password dialog is open", async () => {
    const { win, server, run } = await signedIn();
    server.latency = 90_000;
    const request = {
      server: win.config.server,
      scopes: [],
      withProgress: (work) => work(new AbortController().signal),
    };
    assert.ok(await run(win.creator.withKey(request, 'id', 'secret')));
  });

  it('trims a pasted value, and keeps a space inside it', () => {
    assert.equal(trimPasted(' \u200bé+/=%&: x\r\n'), 'é+/=%&: x');
  });
});

// The browser's login changes at any moment, and the server may ignore prompt=login.
import fc from 'fast-check';
import assert from 'node:assert/strict';
import { modelRuns } from '../../support/model-runs.ts';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';

const KINDS = ['signIn', 'addAccount', 'signInAgain', 'secondScope', 'forceNewSession', 'end', 'signOut'];

const scenarios = (people, kinds) =>
  fc.record({
    seed: fc.nat(),
    honoursPrompt: fc.boolean(),
    steps: fc.array(
      fc.record({
        kind: fc.constantFrom(...kinds),
        window: fc.nat(1),
        which: fc.nat(5),
        /** Whom the user means, and whom the browser is logged in as. */
        person: fc.constantFrom(...people),
        cookie: fc.constantFrom(...people),
      }),
      { minLength: 6, maxLength: 14 },
    ),
  });

/** Gives the people whose tokens each account has ever held. */
async function play({ seed, honoursPrompt, steps }, answer, prepare = () => {}) {
  const world = new World({ seed, watching: true });
  world.server.reshape = (reply) => ({ ...reply, id_token: undefined });
  const users = [new User(await world.open()), new User(await world.open())];
  const held = new Map();
  for (const { win } of users) prepare(win);

  for (const { kind, window, which, person, cookie } of steps) {
    const user = users[window];
    const { accounts, sessions } = user.win;
    const flow = user.commands.signInFlowOf('applixure');
    const account = accounts.all()[which % accounts.all().length];
    const actions = {
      signIn: () => flow.signIn({}),
      addAccount: () => flow.signIn({ anotherAccount: 'yes' }),
      signInAgain: () => account && flow.signInAgain(account),
      secondScope: () => flow.forConsumer([`scope-${which}`]),
      forceNewSession: () => flow.forConsumer([], which % 2 ? account?.id : undefined),
      end: () => user.win.endSessionsOf(account?.id),
      signOut: () => user.win.signOut.account(account?.id),
    };
    Promise.resolve(actions[kind]()).catch((error) => assert.equal(error.kind, 'cancelled'));
    await user.pause(200);
    const [page] = user.editor.pages;
    if (page) {
      const loggedIn = honoursPrompt && page.includes('prompt=login') ? person : cookie;
      await user.logIn(loggedIn);
      if (user.editor.box) await answer(user, ({ id }) => held.get(id)?.has(loggedIn));
      user.editor.box?.escape();
    }
    await user.pause(300);
    for (const {
      account: { id },
      accessToken,
    } of sessions.all) {
      held.set(id, (held.get(id) ?? new Set()).add(world.server.personOf(accessToken)));
    }
  }
  return [...held.values()].map((people) => [...people]);
}

async function answerTruthfully(user, isTheirs) {
  const own = user.editor.box.rows.find(({ account }) => account && isTheirs(account));
  await user.choose(own?.label ?? 'Another account…');
  if (!own) await user.enter();
}

async function pressEnter(user) {
  for (let presses = 0; presses < 3 && user.editor.box; presses++) await user.enter();
}

describe('random sign-ins at a server that does not report who signed in', function () {
  this.timeout(180_000);
  const threePeople = scenarios(['acme', 'globex', 'initech'], KINDS);
  const mixes = (accounts) => accounts.filter((people) => people.length > 1);

  it("never puts two people's tokens into one account if the user answers truthfully", () =>
    fc.assert(
      fc.asyncProperty(threePeople, async (scenario) =>
        assert.deepEqual(mixes(await play(scenario, answerTruthfully)), []),
      ),
      { seed: 20_261_225, numRuns: modelRuns(300) },
    ));

  it('never creates a second account for one person who only presses Enter', () =>
    fc.assert(
      fc.asyncProperty(
        scenarios(
          ['acme'],
          KINDS.filter((kind) => !/addAccount|signOut/.test(kind)),
        ),
        async (scenario) => assert.ok((await play(scenario, pressEnter)).length <= 1),
      ),
      { seed: 20_261_226, numRuns: modelRuns(300) },
    ));

  it('detects two people in one account when the intended account is assumed, which shows that the model can fail', async () => {
    const trusting = ({ resolver }) => {
      const ownerOf = resolver.ownerOf.bind(resolver);
      resolver.ownerOf = (request, identity, ask) =>
        ownerOf(request, identity, async (question) => resolver.meant(request) ?? ask(question));
    };
    for (const scenario of fc.sample(threePeople, { seed: 1, numRuns: 100 })) {
      if (mixes(await play(scenario, answerTruthfully, trusting)).length) return;
    }
    assert.fail('The model found nothing.');
  });
});

import fc from 'fast-check';
import assert from 'node:assert/strict';
import { modelRuns } from '../../support/model-runs.ts';
import { json } from '../../support/simulation/server.ts';
import { World } from '../../support/simulation/world.ts';

const PEOPLE = ['alice', 'bob', 'carol'];
const FAULTS = { none: undefined, outage: [{}, 503], refused: [{}, 400], revoked: [{ error: 'invalid_grant' }, 400] };

const step = (kind, weight, fields = {}) => ({
  weight,
  arbitrary: fc.record({
    kind: fc.constant(kind),
    window: fc.nat(1),
    which: fc.nat(5),
    person: fc.constantFrom(...PEOPLE),
    ...fields,
  }),
});
const scenarios = fc.record({
  seed: fc.nat(),
  host: fc.constantFrom('desktop', 'browser'),
  namesPeople: fc.boolean(),
  honoursPrompt: fc.boolean(),
  steps: fc.array(
    fc.oneof(
      ...[step('signIn', 2), step('addAccount', 3), step('signInAgain', 2), step('signOut', 2), step('allow', 5)],
      ...[step('request', 5), step('restart', 1), step('switchServer', 1)],
      step('fault', 3, { fault: fc.constantFrom(...Object.keys(FAULTS)) }),
      step('delay', 4, { ms: fc.constantFrom(5, 60, 400, 11_000) }),
    ),
    { minLength: 15, maxLength: 30 },
  ),
});

/** An extension, with what VS Code does for it. VS Code keeps consent by label, and a provider cannot clear it. */
class Consumer {
  allowed = new Map();
  chosen = undefined;

  receive(sessions) {
    const usable = sessions.filter(({ account }) => this.allowed.has(account.label));
    return usable.find(({ account }) => account.label === this.chosen) ?? (usable.length === 1 ? usable[0] : undefined);
  }
}

/** Token requests overlap everything. The user does one thing at a time. Gives the promises broken. */
async function play({ steps, namesPeople, honoursPrompt, ...options }, answer = (win) => win.providerSessions.get([])) {
  const world = new World({ ...options, watching: true });
  const { server } = world;
  server.lifetime = 10;
  if (!namesPeople) server.reshape = (reply) => ({ ...reply, id_token: undefined });
  const faults = new Map();
  const respond = server.answer.bind(server);
  server.answer = (params, token, window) => {
    const fault = faults.get(token?.family.user);
    return fault ? json(...fault) : respond(params, token, window);
  };
  const personOf = ({ accessToken }) => server.accessTokens.get(accessToken).family.user;
  const windows = [await world.open(), await world.open()];
  const consumers = [new Consumer(), new Consumer()];
  const [broken, everSignedIn, cookies] = [[], [], new Map()];
  const among = (list, which) => list[which % list.length];

  async function signIn(win, intended, request = {}) {
    const { server: configured } = win.config;
    const asked = win.resolver.needsLoginPage({ server: configured, ...request }) && honoursPrompt;
    if (asked || !cookies.has(configured.id)) cookies.set(configured.id, intended);
    const person = cookies.get(configured.id);
    const isTheirs = ({ id }) =>
      everSignedIn.some((session) => session.account.id === id && personOf(session) === person);
    const here = everSignedIn.filter((session) => session.serverId === configured.id && personOf(session) === person);
    const ended = here.filter(({ account }) => win.accounts.get(account.id)?.hasEnded);
    const session = await win.signIn(person, [], { ...request, askWho: async (accounts) => accounts.find(isTheirs) });
    everSignedIn.push(session);
    if (ended.length && !here.some(({ account }) => account.label === session.account.label)) broken.push('not back');
  }
  async function request(win, consumer) {
    const { chosen } = consumer;
    const session = consumer.receive(await answer(win).catch(() => []));
    if (!session) return;
    if (consumer.allowed.get(session.account.label) !== personOf(session)) broken.push('not allowed');
    if (chosen === consumer.chosen && session.account.label !== chosen) broken.push('not chosen');
  }
  const actions = {
    signIn: (win, { person }) => signIn(win, person),
    addAccount: (win, { person }) => signIn(win, person, { anotherAccount: 'yes' }),
    async signInAgain(win, { which }) {
      const old = among(everSignedIn, which);
      if (old?.serverId === win.config.server.id) await signIn(win, personOf(old), { account: old.account });
    },
    signOut: (win, { which }) => win.signOut.account(among(win.sessions.visible, which)?.account.id),
    async allow(win, { which, window }) {
      const session = among(win.sessions.visible, which);
      if (!session) return;
      const consumer = consumers[window];
      if (!consumer.allowed.has(session.account.label)) consumer.allowed.set(session.account.label, personOf(session));
      consumer.chosen = session.account.label;
    },
    request: async (win) => void consumers.filter(({ chosen }) => chosen).forEach((consumer) => request(win, consumer)),
    async restart(win, { window }) {
      win.crash();
      await (windows[window] = world.add()).sessions.list();
    },
    switchServer: async (_win, { which }) =>
      world.configure({ serverUrl: among(['https://auth.example', 'https://test.example'], which) }),
    fault: async (_win, { person, fault }) => faults.set(person, FAULTS[fault]),
    delay: (win, { ms }) => new Promise((resolve) => win.clock.after(ms, resolve)),
  };
  const firstSteps = ['alice', 'bob'].flatMap((person, which) =>
    ['addAccount', 'allow'].map((kind) => ({ kind, window: 0, person, which })),
  );
  for (const each of [...firstSteps, ...steps]) {
    await world.run(actions[each.kind](windows[each.window], each));
    // Long enough for the news to reach the other window, and much less than a user needs to get there.
    await world.pass(50);
  }
  await world.pass(15_000);
  return broken;
}

describe('random interleavings of three people, two consumers and two windows', function () {
  this.timeout(180_000);

  it('never gives an extension the token of a person that it was not allowed or did not choose', () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (scenario) => assert.deepEqual(await play(scenario), [])),
      { seed: 20_261_222, numRuns: modelRuns(1000) },
    ));

  it("detects another person's token when VS Code's fallback is not prevented, which shows that the model can fail", async () => {
    const broken = [];
    for (const scenario of fc.sample(scenarios, { seed: 1, numRuns: 200 }))
      broken.push(...(await play(scenario, (win) => win.tokens.get([]))));
    assert.ok(broken.includes('not chosen'));
  });
});

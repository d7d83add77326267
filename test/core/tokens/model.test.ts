import fc from 'fast-check';
import assert from 'node:assert/strict';
import { Failure } from '../../../src/core/base/failure.ts';
import { modelRuns } from '../../support/model-runs.ts';
import { json, systemError } from '../../support/simulation/server.ts';
import { World } from '../../support/simulation/world.ts';

const FAULTS = {
  none: undefined,
  offline: () => Promise.reject(systemError('ECONNREFUSED')),
  busy: () => json({}, 503),
  stall: () => new Promise(() => {}),
};

/** What the outages above can cause. No other error is expected, and a sign-out needs no server. */
const SERVER_FAILURES = ['network', 'hang-up', 'unavailable', 'grant', 'reply'];

const step = (kind, weight, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), window: fc.nat(2), ...fields }),
});
const scenarios = fc.record({
  seed: fc.nat(),
  host: fc.constantFrom('desktop', 'browser'),
  watching: fc.boolean(),
  scanMs: fc.constantFrom(0, 0, 30, 200),
  steps: fc.array(
    fc.oneof(
      step('signIn', 1),
      step('request', 4),
      step('everyoneRequests', 3),
      step('refresh', 3, { which: fc.nat(3) }),
      step('signOut', 1, { which: fc.nat(3) }),
      step('crash', 1),
      step('delay', 8, { ms: fc.constantFrom(3, 20, 60, 110, 400, 2_500, 7_500, 11_000) }),
      step('outage', 2, { fault: fc.constantFrom('none', 'none', 'none', 'offline', 'busy', 'stall', 'drops') }),
      step('latency', 1, { ms: fc.constantFrom(10, 100, 900) }),
    ),
    { minLength: 10, maxLength: 30 },
  ),
});

/** Starts each step without waiting for the earlier ones, so that they overlap, and gives the promises broken. */
async function play({ steps, ...options }, prepare = undefined) {
  const world = new World({ ...options, prepare });
  const { server, time } = world;
  server.lifetime = 10;
  const broken = [];
  const signedIn = new Map();
  /** By session id: when its sign-out was complete, or Infinity until then. */
  const signedOut = new Map();
  let users = 0;

  const windows = [await world.open()];
  const signIn = (window) => window.signIn(`user-${users++}`).then((session) => signedIn.set(session.id, session));
  await world.run(signIn(windows[0]));
  windows.push(await world.open(), await world.open());

  async function request(window) {
    const asked = time.now;
    const sessions = await window.tokens
      .get([])
      .finally(() => time.now - asked > 15_000 && broken.push('a call took over 15 s'));
    for (const { id, accessToken } of sessions) {
      const { expires, issued } = server.accessTokens.get(accessToken);
      if (expires <= time.now) broken.push('an expired token was returned');
      if (issued > signedOut.get(id)) broken.push('a session was renewed after its sign-out');
    }
  }
  const chosen = ({ sessions }, which) => sessions.visible[which % sessions.visible.length];
  const actions = {
    signIn,
    request,
    everyoneRequests: () => Promise.allSettled(windows.map(request)),
    refresh: async (window, { which }) => chosen(window, which) && window.tokens.refresh(chosen(window, which)),
    async signOut(window, { which }) {
      const { id, account } = chosen(window, which) ?? {};
      if (!id || signedOut.has(id)) return;
      signedOut.set(id, Infinity);
      await window.signOut.account(account.id);
      signedOut.set(id, time.now);
    },
    async crash(window) {
      window.crash();
      windows[windows.indexOf(window)] = world.add();
    },
    outage: async (_window, { fault }) =>
      Object.assign(server, { fault: FAULTS[fault], dropsReplies: fault === 'drops' }),
    latency: async (_window, { ms }) => (server.latency = ms),
  };

  function noteError(kind, error) {
    const isFromServer = SERVER_FAILURES.includes(error.kind) && kind !== 'signOut';
    if (!isFromServer) broken.push(`${kind} failed`);
  }

  for (const each of steps) {
    if (each.kind === 'delay') await world.pass(each.ms);
    else actions[each.kind](windows[each.window], each).catch((error) => noteError(each.kind, error));
  }
  Object.assign(server, { fault: undefined, dropsReplies: false, latency: 100 });
  await world.pass(60_000);

  const last = await world.open();
  const live = await world.run(last.tokens.get([]));
  for (const [id, { accessToken }] of signedIn) {
    const found = live.find((session) => session.id === id);
    if (found && signedOut.get(id) < Infinity) broken.push('a session was revived');
    const excused = signedOut.has(id) || server.accessTokens.get(accessToken).family.excused;
    if (!excused && !(found && server.isLive(found.accessToken))) broken.push('a session was lost');
  }
  if (server.reused.length) broken.push('a refresh token was spent twice');
  return broken;
}

function withoutStateLock({ store }) {
  store.underLock = (work) => store.replicas.read().then(() => work(async () => {}));
}

function withoutReading({ store, lock }) {
  store.underLock = (work) => lock.hold('state', work);
}

function withoutStoringSignOuts({ signOut }) {
  signOut.account = async () => {};
}

/** Each takes one safeguard away. */
const BUGS = [
  ['the windows share no folder', 'a refresh token was spent twice', { sharedDisk: false }],
  ['the state has no lock', 'a session was lost', { prepare: withoutStateLock }],
  ['a change starts from what its window last saw', 'a session was lost', { prepare: withoutReading }],
  ['a sign-out stores nothing', 'a session was revived', { prepare: withoutStoringSignOuts }],
  [
    'every sign-out throws',
    'signOut failed',
    { prepare: ({ signOut }) => (signOut.account = () => Promise.reject(new Failure('storage', 'It broke.'))) },
  ],
];

describe('random interleavings over three windows', function () {
  this.timeout(180_000);

  it('never reuses a refresh token, returns an expired token, or loses or revives a session', () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (scenario) => assert.deepEqual(await play(scenario), [])),
      { seed: 20_261_221, numRuns: modelRuns(1000) },
    ));

  for (const [name, promise, { prepare, ...options }] of BUGS) {
    it(`detects "${promise}" when ${name}, which shows that the model can fail`, async () => {
      for (const scenario of fc.sample(scenarios, { seed: 1, numRuns: 200 })) {
        if ((await play({ ...scenario, ...options }, prepare)).includes(promise)) return;
      }
      assert.fail('The model found nothing.');
    });
  }
});

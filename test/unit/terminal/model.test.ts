import assert from 'node:assert/strict';
import fc from 'fast-check';
import { FOLDERS, Office, PEOPLE } from '../../support/simulation/office.ts';

const step = (kind, weight, fields = {}) => ({
  weight,
  arbitrary: fc.record({
    kind: fc.constant(kind),
    window: fc.nat(1),
    person: fc.constantFrom(...Object.keys(PEOPLE)),
    pauseMs: fc.constantFrom(1, 100, 400),
    ...fields,
  }),
});
const scenarios = fc.record({
  seed: fc.nat(),
  steps: fc.array(
    fc.oneof(
      step('call', 9, { isNamed: fc.boolean(), method: fc.constantFrom('GET', 'DELETE') }),
      step('allow', 3, { button: fc.constantFrom('Allow', 'Allow', 'Allow Read-Only', 'Allow Both') }),
      step('stop', 1, { diskIsFull: fc.boolean() }),
      ...[step('reload', 2), step('close', 1), step('rename', 1)],
      ...[step('editApis', 1), step('changeServerByHand', 2), step('switchServer', 1)],
    ),
    { minLength: 12, maxLength: 24 },
  ),
});

/** The user does one thing at a time, while the calls of scripts overlap everything. Gives the promises broken. */
async function play({ seed, steps }, faults = {}) {
  const office = new Office(seed, faults);
  const { world, workspaces } = office;
  await world.run(office.start());
  /** For each folder: what the user has allowed there, and from when. */
  const permissions = FOLDERS.map(() => []);
  const allowedIn = (window) => permissions[window].at(-1)?.people ?? {};
  const calls = [];
  const names = Object.fromEntries(Object.keys(PEOPLE).map((person) => [person, person]));

  async function change(window, people, write) {
    const permission = { people, from: world.time.now, until: Infinity };
    const before = permissions[window].at(-1);
    permissions[window].push(permission);
    await write;
    if (before) before.until = world.time.now;
  }
  const actions = {
    async call({ window, person, isNamed, method }) {
      const args = ['api', `reports/${calls.length}`, '-X', method, ...(isNamed ? ['--account', names[person]] : [])];
      const call = { window, named: isNamed && person, began: world.time.now };
      calls.push({ ...call, done: office.run(FOLDERS[window], args) });
    },
    async allow({ window, person, button }, { terminal }) {
      const before = allowedIn(window);
      const kept = button === 'Allow Both' || person in before ? before : {};
      const replaced = Object.keys(before).filter((other) => !(other in kept));
      const readOnly = button === 'Allow Read-Only';
      const entry = { providerId: 'applixure', account: office.accounts[person], readOnly };
      const write = terminal.permission.allow(
        entry,
        replaced.map((other) => office.accounts[other].id),
      );
      await change(window, { ...kept, [person]: { readOnly } }, write);
    },
    async stop({ window, diskIsFull }, { win, terminal }) {
      win.fails = (operation) => diskIsFull && operation === 'folder.write';
      await change(
        window,
        {},
        terminal.permission.stop(() => true),
      );
      if (diskIsFull) await actions.reload({}, workspaces[window]);
    },
    async reload(_step, workspace) {
      workspace.close();
      await workspace.open();
    },
    close: async (_step, workspace) => workspace.close(),
    rename({ person }, { win }) {
      names[person] += '+';
      return win.accountLabels.give({ id: office.accounts[person].id, label: names[person] });
    },
    editApis: (_step, { win }) => office.editApis(win),
    changeServerByHand: async ({ person }) => office.changeServerByHand(PEOPLE[person]),
    switchServer: ({ person }, { win }) => office.switchServer(win, person),
  };

  const firstSteps = ['cy', 'bob'].map((person, window) => ({ kind: 'allow', window, person, pauseMs: 1 }));
  for (const each of [...firstSteps, ...steps]) {
    const workspace = workspaces[each.window];
    if (!workspace.win && each.kind !== 'call') await world.run(workspace.open());
    await world.run(actions[each.kind](each, workspace));
    // An edit needs a moment to be stored, and the user needs longer than that to get to the next.
    await world.pass(/Server|Apis/.test(each.kind) ? 400 : each.pauseMs);
  }
  await world.run(Promise.all(calls.map(({ done }) => done)));
  return brokenPromises(office, calls, permissions);
}

async function brokenPromises(office, calls, permissions) {
  const broken = [];
  for (const { url, method, person, at } of office.requests()) {
    const call = calls[Number(url.split('/').at(-1))];
    const during = (history) => history.filter(({ from, until }) => from <= at && until >= call.began);
    const granted = permissions
      .slice(0, call.window + 1)
      .flatMap(during)
      .flatMap(({ people }) => people[person] ?? []);
    // A folder that allows nothing any more still means the account that it allowed last.
    const own = permissions[call.window];
    const last = own.findLast(({ from, people }) => from <= call.began && Object.keys(people).length);
    const isMeant = call.named ? call.named === person : [last, ...during(own)].some(({ people }) => person in people);
    call.person ??= person;

    if (!isMeant || call.person !== person) broken.push('another account');
    if (!granted.length) broken.push('no permission');
    else if (method !== 'GET' && granted.every(({ readOnly }) => readOnly)) broken.push('a write, though read-only');
    if (!url.includes(`.api.${PEOPLE[person]}.`)) broken.push("another server's API");
  }

  const { sessions } = await office.world.open();
  for (const session of sessions.all) {
    const person = Object.keys(PEOPLE).find((each) => office.accounts[each].id === session.account.id);
    if (sessions.serverOf(session).settings.apis.reports !== office.apisOf(PEOPLE[person]).reports)
      broken.push('lost apis');
  }
  return broken;
}

/** Each takes one safeguard away, as it was missing in version 0.3. */
const FAULTS = [
  [
    'a closed window is forgotten',
    'another account',
    { see: (all) => all.filter(({ workspace, stopped }) => workspace.win && !stopped) },
  ],
  [
    'a session takes its APIs from the settings',
    "another server's API",
    {
      prepare({ servers, config }) {
        const serverOf = servers.of.bind(servers);
        servers.of = (...args) => ({ ...serverOf(...args), settings: config.server.settings });
      },
    },
  ],
  [
    'a file that could not be written is trusted',
    'no permission',
    {
      prepare: ({ vault }) => (vault.index.ahead = new Proxy({}, { set: () => true })),
    },
  ],
];

describe('random interleavings of scripts, two windows, two servers and edits of the settings', function () {
  this.timeout(180_000);

  it("send each request as the account that its call was for, to one of that account's own APIs", () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (scenario) => assert.deepEqual(await play(scenario), [])),
      { seed: 20_261_224, numRuns: 300 },
    ));

  for (const [name, promise, faults] of FAULTS) {
    it(`find "${promise}" when ${name}, so the model can fail`, async () => {
      for (const scenario of fc.sample(scenarios, { seed: 1, numRuns: 300 })) {
        if ((await play(scenario, faults)).includes(promise)) return;
      }
      assert.fail('The model found nothing.');
    });
  }
});

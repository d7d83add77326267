import assert from 'node:assert/strict';
import fc from 'fast-check';
import { modelRuns } from '../../support/model-runs.ts';
import { FOLDERS, Office, PEOPLE, SERVERS } from '../../support/simulation/office.ts';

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
  withoutApis: fc.subarray(Object.keys(SERVERS)),
  steps: fc.array(
    fc.oneof(
      step('call', 9, {
        isNamed: fc.boolean(),
        api: fc.constantFrom('reports', 'reports', 'lab'),
        method: fc.constantFrom('GET', 'DELETE'),
      }),
      step('allow', 3, { button: fc.constantFrom('Allow', 'Allow', 'Allow Read-Only', 'Allow Only This Account') }),
      step('stop', 1, { diskIsFull: fc.boolean() }),
      ...[step('reload', 2), step('close', 1), step('rename', 1)],
      step('edit', 6, {
        entryName: fc.constantFrom(undefined, undefined, 'tenant', 'test'),
        name: fc.constantFrom('serverUrl', 'endpoints', 'scopes', 'clientId', 'apis', 'apis', 'apis'),
        whileClosed: fc.boolean(),
      }),
      step('editApis', 2, { change: fc.constantFrom('correct', 'add', 'remove') }),
      ...[step('restore', 2), step('trust', 3), step('endAndSignInAgain', 1)],
    ),
    { minLength: 12, maxLength: 24 },
  ),
});

const entryOf = (server) => (server === 'production' ? undefined : server);
const modalOf = ({ editor }) => new Promise((resolve) => (editor.onOpen = resolve));

/** The user does one thing at a time, while the calls of scripts overlap everything. Gives the promises broken. */
async function play({ seed, steps, withoutApis }, faults = {}) {
  const office = new Office(seed, faults);
  const { world, workspaces } = office;
  await world.run(office.start(withoutApis));
  /** For each folder: what the user has allowed there, and from when. */
  const permissions = FOLDERS.map(() => []);
  const allowedIn = (window) => permissions[window].at(-1)?.people ?? {};
  const calls = [];
  const broken = [];
  const names = Object.fromEntries(Object.keys(PEOPLE).map((person) => [person, person]));

  async function change(window, people, write) {
    const permission = { people, from: world.time.now, until: Infinity };
    const before = permissions[window].at(-1);
    permissions[window].push(permission);
    await write;
    if (before) before.until = world.time.now;
  }
  const actions = {
    async call({ window, person, isNamed, api, method }) {
      const args = ['api', `${api}/${calls.length}`, '-X', method, ...(isNamed ? ['--account', names[person]] : [])];
      const call = { window, named: isNamed && person, began: world.time.now };
      calls.push({ ...call, done: office.run(FOLDERS[window], args) });
    },
    async allow({ window, person, button = 'Allow' }, { user }) {
      if (!user.win.accounts.get(office.accounts[person].id).server) return;
      const before = allowedIn(window);
      const asking = user.command('applixure.allowTerminal', { accountId: office.accounts[person].id });
      await modalOf(user);
      const pressed = user.editor.modal.buttons.includes(button) ? button : 'Allow';
      const isOnly = pressed === 'Allow Only This Account';
      const readOnly = isOnly ? !!before[person]?.readOnly : pressed === 'Allow Read-Only';
      user.editor.modal.press(pressed);
      await change(window, { ...(!isOnly && before), [person]: { readOnly } }, asking);
    },
    async stop({ window, diskIsFull }, { terminal }) {
      world.diskIsFull = diskIsFull;
      await change(window, {}, terminal.permission.stop(Object.values(office.accounts).map(({ id }) => id)));
      if (diskIsFull) await actions.reload({}, workspaces[window]);
      world.diskIsFull = false;
    },
    async reload(_step, workspace) {
      workspace.close();
      await workspace.open();
    },
    close: async (_step, workspace) => workspace.close(),
    rename({ person }, { win }) {
      names[person] += '+';
      return win.rename(office.accounts[person], names[person]);
    },
    async edit({ entryName, name, person, whileClosed }) {
      if (whileClosed) for (const workspace of workspaces) if (workspace.win) workspace.close();
      office.edit(entryName, name, name === 'apis' ? office.apisOf(PEOPLE[person]) : SERVERS[PEOPLE[person]][name]);
    },
    async editApis({ person, change }) {
      const server = PEOPLE[person];
      if (change === 'correct') office.edits[server]++;
      const added = change === 'add' && { lab: `https://lab.api.${server}.example` };
      office.edit(entryOf(server), 'apis', change === 'remove' ? undefined : { ...office.apisOf(server), ...added });
    },
    async restore({ person }) {
      const server = PEOPLE[person];
      const values = { endpoints: undefined, ...SERVERS[server], apis: office.apisOf(server) };
      for (const [name, value] of Object.entries(values)) office.edit(entryOf(server), name, value);
    },
    /** The user reads the modal, and trusts only a server's own addresses. */
    async trust({ person }, { win, user }) {
      const { server } = win.accounts.get(office.accounts[person].id);
      if (!server || !win.trust.untrustedOrigins(server).length) return;
      const deciding = user.command('applixure.trustAddresses', { server: server.entryName ?? '' });
      await modalOf(user);
      const [, ...addresses] = user.editor.modal.text.split('\n\n')[0].split('\n');
      user.editor.modal.press(addresses.every((each) => each.includes(`.api.${PEOPLE[person]}.`)) ? 'Trust' : 'Cancel');
      await deciding;
    },
    async endAndSignInAgain({ person }, { win, user }) {
      const accountId = office.accounts[person].id;
      if (!win.accounts.get(accountId).server) return;
      await win.endSessionsOf(accountId);
      const signingIn = user.command('applixure.signIn', { accountId });
      await new Promise((resolve) => (user.editor.onOpen = resolve));
      const { origin, searchParams } = new URL(user.editor.pages.pop());
      const { serverUrl } = SERVERS[PEOPLE[person]];
      if (origin !== serverUrl || searchParams.get('scope') !== person) {
        broken.push("another server's sign-in");
        throw new Error('The account cannot come back.');
      }
      await user.browser.handleUri({ path: '/callback', query: `code=${person}&state=${searchParams.get('state')}` });
      await signingIn;
    },
  };

  const firstSteps = ['cy', 'ada'].map((person, window) => ({ kind: 'allow', window, person, pauseMs: 1 }));
  for (const each of [...firstSteps, ...steps]) {
    const workspace = workspaces[each.window];
    if (!workspace.win && each.kind !== 'call') await world.run(workspace.open());
    await world.run(actions[each.kind](each, workspace)).catch((error) => assert.ok(broken.length, error));
    if (broken.length) return broken;
    // An edit needs a moment to be stored, and the user needs longer than that to get to the next.
    await world.pass(/restore|trust|edit|Again/.test(each.kind) ? 400 : each.pauseMs);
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
    const ownModes = [last, ...during(own)].map(({ people }) => people[person]);
    if (method !== 'GET' && ownModes.every((mode) => mode?.readOnly))
      broken.push("a write, though the folder's mode is read-only");
    const isOwn = url.includes(`.api.${PEOPLE[person]}.`) || url.startsWith(`${SERVERS[PEOPLE[person]].serverUrl}/`);
    if (!isOwn) broken.push("another server's API");
  }
  if (office.world.settingsWritten.length) broken.push('a setting changed unasked');
  return broken;
}

/** Each takes one safeguard away. */
const FAULTS = [
  [
    'a closed window is forgotten',
    'another account',
    { see: (all) => all.filter(({ workspace, stopped }) => workspace.win && !stopped) },
  ],
  ['every address in apis is trusted', "another server's API", { prepare: ({ trust }) => (trust.allows = () => true) }],

  [
    'two tenants at one address share their trust',
    "another server's API",
    {
      prepare({ trust, config }) {
        const allows = trust.allows.bind(trust);
        trust.allows = ({ url }, address) => config.all.some((each) => each.url === url && allows(each, address));
      },
    },
  ],
  [
    'Sign In Again goes to the default server',
    "another server's sign-in",
    {
      prepare({ accounts, config }) {
        const get = accounts.get.bind(accounts);
        accounts.get = (id) => get(id) && { ...get(id), server: get(id).server && config.current };
      },
    },
  ],
  [
    'a hidden account is switched back to',
    'a setting changed unasked',
    {
      prepare: ({ sessions, settingsWriter }) =>
        sessions.changed.on(() => sessions.hidden.length && settingsWriter.save(undefined, SERVERS.production)),
    },
  ],
  [
    'a change that the disk did not take is kept nowhere',
    'no permission',
    {
      prepare({ store, world }) {
        const write = store.replicas.write.bind(store.replicas);
        store.replicas.write = async (...args) => (world.diskIsFull ? undefined : write(...args));
      },
    },
  ],
];

describe('random interleavings of scripts, two windows, three servers and edits of the settings', function () {
  this.timeout(180_000);

  it("sends each request as the account that its call named, and only to that account's own APIs", () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (scenario) => assert.deepEqual(await play(scenario), [])),
      { seed: 20_261_224, numRuns: modelRuns(300) },
    ));

  it("keeps a folder's read-only mode when the window of a parent folder serves a named call", async () => {
    const steps = [
      { kind: 'allow', window: 0, person: 'ada' },
      { kind: 'allow', window: 1, person: 'ada', button: 'Allow Read-Only' },
      { kind: 'close', window: 1 },
      { kind: 'call', window: 1, person: 'ada', isNamed: true, api: 'reports', method: 'DELETE' },
    ].map((each) => ({ ...each, pauseMs: 400 }));
    assert.deepEqual(await play({ seed: 1, steps }), []);
    const see = (all) => all.map((record) => ({ ...record, readOnly: [] }));
    assert.deepEqual(await play({ seed: 1, steps }, { see }), ["a write, though the folder's mode is read-only"]);
  });

  for (const [name, promise, faults] of FAULTS) {
    it(`detects "${promise}" when ${name}, which shows that the model can fail`, async () => {
      for (const scenario of fc.sample(scenarios, { seed: 1, numRuns: 300 })) {
        if ((await play(scenario, faults)).includes(promise)) return;
      }
      assert.fail('The model found nothing.');
    });
  }
});

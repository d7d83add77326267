import fc from 'fast-check';
import assert from 'node:assert/strict';
import { withApis } from '../../../src/core/servers/api-conflict.ts';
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
        name: fc.constantFrom('serverUrl', 'endpoints', 'scopes', 'apis', 'apis'),
        whileClosed: fc.boolean(),
      }),
      step('editApis', 2, { change: fc.constantFrom('correct', 'add', 'remove') }),
      ...[step('switchServer', 1), step('decideApis', 2), step('endAndSignInAgain', 1)],
    ),
    { minLength: 12, maxLength: 24 },
  ),
});

const modalOf = ({ editor }) => new Promise((resolve) => (editor.onOpen = resolve));

/** The user does one thing at a time, while the calls of scripts overlap everything. Gives the promises broken. */
async function play({ seed, steps }, faults = {}) {
  const office = new Office(seed, faults);
  const { world, workspaces } = office;
  await world.run(office.start());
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
      const before = allowedIn(window);
      const asking = user.command('allowTerminal', { accountId: office.accounts[person].id });
      await modalOf(user);
      const pressed = user.editor.modal.buttons.includes(button) ? button : 'Allow';
      const isOnly = pressed === 'Allow Only This Account';
      const readOnly = isOnly ? !!before[person]?.readOnly : pressed === 'Allow Read-Only';
      user.editor.modal.press(pressed);
      await change(window, { ...(!isOnly && before), [person]: { readOnly } }, asking);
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
    async edit({ name, person, whileClosed }) {
      if (whileClosed) for (const workspace of workspaces) if (workspace.win) workspace.close();
      office.edit(name, name === 'apis' ? office.apisOf(PEOPLE[person]) : SERVERS[PEOPLE[person]][name]);
    },
    async editApis({ person, change }) {
      const server = PEOPLE[person];
      if (change === 'correct') office.edits[server]++;
      const added = change === 'add' && { lab: `https://lab.api.${server}.example` };
      office.edit('apis', change === 'remove' ? undefined : { ...office.apisOf(server), ...added });
    },
    switchServer: ({ person }, { win, user }) =>
      user.providers[0].serverActions.switchTo(win.accounts.get(office.accounts[person].id)),
    /** The user takes only a server's own addresses, and restores them otherwise. */
    async decideApis(_step, { win, user }) {
      const { conflict } = win.servers;
      if (!conflict) return;
      const person = Object.keys(PEOPLE).find((each) => win.accounts.get(office.accounts[each].id).inUse);
      const areOwn = conflict.written.settings.apis?.reports.includes(`.${PEOPLE[person]}.`);
      const deciding = user.providers[0].serverActions[areOwn ? 'useApis' : 'restoreApis']();
      user.editor.modal.press(user.editor.modal.buttons[0]);
      await deciding;
    },
    async endAndSignInAgain({ person }, { win, user }) {
      const accountId = office.accounts[person].id;
      await win.vault.end(`applixure.session.${win.sessions.of(accountId)[0].id}`);
      const signingIn = user.command('signIn', { accountId });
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

  const firstSteps = ['cy', 'bob'].map((person, window) => ({ kind: 'allow', window, person, pauseMs: 1 }));
  for (const each of [...firstSteps, ...steps]) {
    const workspace = workspaces[each.window];
    if (!workspace.win && each.kind !== 'call') await world.run(workspace.open());
    await world.run(actions[each.kind](each, workspace)).catch((error) => assert.ok(broken.length, error));
    if (broken.length) return broken;
    // An edit needs a moment to be stored, and the user needs longer than that to get to the next.
    await world.pass(/Server|Apis|edit|Again/.test(each.kind) ? 400 : each.pauseMs);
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
    if (!url.includes(`.api.${PEOPLE[person]}.`)) broken.push("another server's API");
  }

  const { sessions } = await office.world.open();
  for (const session of sessions.all) {
    const person = Object.keys(PEOPLE).find((each) => office.accounts[each].id === session.account.id);
    if (!sessions.serverOf(session).settings.apis?.reports.includes(`.${PEOPLE[person]}.`)) broken.push('lost apis');
  }
  return broken;
}

/** Each takes one safeguard away. */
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
    'an edit of apis counts for the server in the settings',
    "another server's API",
    { prepare: ({ servers, config }) => config.changed.on(() => servers.useApis(config.server)) },
  ],
  [
    'Use in Terminal takes the apis in the settings',
    "another server's API",
    {
      prepare({ servers, config, vault }) {
        const write = vault.write.bind(vault);
        vault.write = (name, ...rest) => (
          name.startsWith('terminal.') && servers.useApis(config.server),
          write(name, ...rest)
        );
      },
    },
  ],
  [
    "a first sign-in takes another server's apis",
    "another server's API",
    {
      prepare({ servers }) {
        const noteSuccess = servers.noteSuccess.bind(servers);
        servers.noteSuccess = (server, isKey) => noteSuccess(server, isKey).then(() => servers.useApis(server));
      },
    },
  ],
  [
    'two tenants at one address share their APIs',
    "another server's API",
    {
      prepare({ servers }) {
        const get = servers.get.bind(servers);
        const firstAt = ({ url }) => servers.all().find((each) => each.url === url);
        servers.get = (id) => get(id) && withApis(get(id), (firstAt(get(id)) ?? get(id)).settings.apis);
      },
    },
  ],
  [
    'Sign In Again goes by the settings',
    "another server's sign-in",
    { prepare: ({ accounts, config }) => (accounts.serverOf = () => config.server) },
  ],
  [
    'a file that could not be written is trusted',
    'no permission',
    {
      prepare: ({ vault }) => (vault.index.ahead = new Proxy({}, { set: () => true })),
    },
  ],
];

describe('random interleavings of scripts, two windows, three servers and edits of the settings', function () {
  this.timeout(180_000);

  it("send each request as the account that its call was for, to one of that account's own APIs", () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (scenario) => assert.deepEqual(await play(scenario), [])),
      { seed: 20_261_224, numRuns: modelRuns(300) },
    ));

  it("keep a folder's read-only mode when a window further out answers a named call", async () => {
    const steps = [
      { kind: 'allow', window: 0, person: 'bob' },
      { kind: 'allow', window: 1, person: 'bob', button: 'Allow Read-Only' },
      { kind: 'close', window: 1 },
      { kind: 'call', window: 1, person: 'bob', isNamed: true, api: 'reports', method: 'DELETE' },
    ].map((each) => ({ ...each, pauseMs: 400 }));
    assert.deepEqual(await play({ seed: 1, steps }), []);
    const see = (all) => all.map((record) => ({ ...record, readOnly: [] }));
    assert.deepEqual(await play({ seed: 1, steps }, { see }), ["a write, though the folder's mode is read-only"]);
  });

  for (const [name, promise, faults] of FAULTS) {
    it(`find "${promise}" when ${name}, so the model can fail`, async () => {
      for (const scenario of fc.sample(scenarios, { seed: 1, numRuns: 300 })) {
        if ((await play(scenario, faults)).includes(promise)) return;
      }
      assert.fail('The model found nothing.');
    });
  }
});

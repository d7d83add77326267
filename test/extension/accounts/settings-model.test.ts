// A seeded model of a user who edits and copies server entries, signs in to them in any order, and answers the modal.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { modelRuns } from '../../support/model-runs.ts';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';

const ENTRY_NAMES = ['', 'Test', 'Copy'];
const SERVER_URLS = ['https://auth.one.example', 'https://auth.two.example'];
const ORIGINS = ['https://api.one.example', 'https://api.two.example'];
const EDITS = [
  ...SERVER_URLS.map((serverUrl) => ({ serverUrl })),
  ...ORIGINS.map((origin) => ({ apis: { reports: `${origin}/v1` } })),
  ...ORIGINS.map((origin) => ({ endpoints: { userinfo: `${origin}/me` } })),
];

const entryName = fc.constantFrom(...ENTRY_NAMES);
const step = (kind, weight, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), entry: entryName, ...fields }),
});
const button = fc.constantFrom('Trust', 'Cancel');
const scenarios = fc.array(
  fc.oneof(
    step('copy', 2, { from: entryName }),
    step('edit', 4, { values: fc.constantFrom(...EDITS) }),
    step('signIn', 3, { withKey: fc.boolean(), button }),
    step('trust', 2, { button }),
    step('signOut', 1),
  ),
  { minLength: 6, maxLength: 14 },
);

/** Plays the steps, and calls the API as every account after each one. Returns the rules that were broken. */
async function play(steps, prepare = () => {}) {
  const world = new World({ prepare });
  const first = { serverUrl: SERVER_URLS[0], clientId: 'app', apis: { reports: `${ORIGINS[0]}/v1` } };
  const entries = { '': first };
  const saveSettings = () => {
    const { '': defaultEntry, ...servers } = entries;
    world.settings = {};
    world.configure({ ...defaultEntry, servers });
  };
  saveSettings();
  const win = await world.open();
  const user = new User(win);

  /** The URL of the server that issued each token. */
  const issuers = new Map();
  world.server.userinfo = (sub) => ({ sub });
  world.server.reshape = (response) => {
    issuers.set(`Bearer ${response.access_token}`, new URL(world.server.requests.at(-1).url).origin);
    // Without a name in the ID token, the extension calls userinfo.
    return { ...response, id_token: undefined };
  };
  /** By server URL: the origins in the last modal in which the user clicked Trust. */
  const clicked = new Map();
  const broken = new Set();

  async function answerModal(entry, pressed) {
    await user.pause();
    if (!user.editor.modal) return;
    const [, ...origins] = (await user.dialog(pressed)).split('\n\n')[0].split('\n');
    if (pressed === 'Trust') clicked.set(entries[entry].serverUrl, origins);
  }

  const actions = {
    copy: ({ entry, from }) => (entries[entry] = { ...(entries[from] ?? first) }),
    edit: ({ entry, values }) => Object.assign(entries[entry], values),
    async signIn({ entry, withKey, button }) {
      user.command(withKey ? 'applixure.signInWithApiKey' : 'applixure.signIn', {
        providerId: 'applixure',
        server: entry,
      });
      if (withKey) for (const prompt of ['Key ID', 'Key Secret']) await user.answer(prompt, `key-of-${entry}`);
      await answerModal(entry, button);
      if (!withKey) await user.logIn('ada');
      user.editor.box?.escape();
    },
    async trust({ entry, button }) {
      user.command('applixure.trustAddresses', { providerId: 'applixure', server: entry });
      await answerModal(entry, button);
    },
    signOut: () => world.run(win.signOut.account(win.accounts.all()[0]?.id)),
  };

  function checkRequests() {
    for (const { url, headers } of [...world.server.requests.splice(0), ...user.terminal.api.requests.splice(0)]) {
      const issuer = issuers.get(headers.authorization);
      if (!issuer) continue;
      const { origin, pathname } = new URL(url);
      if (origin !== issuer && !clicked.get(issuer)?.includes(origin)) broken.add('a token went out without a click');
      const meant = Object.values(entries).filter(({ serverUrl }) => serverUrl === issuer);
      const isAmbiguous = pathname.startsWith('/v1') && meant.some(({ apis }) => !url.startsWith(apis.reports));
      if (isAmbiguous) broken.add('a token went to an ambiguous API');
    }
  }

  for (const each of steps) {
    if (each.kind !== 'copy' && !entries[each.entry]) continue;
    await actions[each.kind](each);
    saveSettings();
    for (const account of win.accounts.all()) {
      await world.run(user.terminal.allow({ account }));
      await user.call('reports/a', '-X', 'DELETE', '--account', account.label);
    }
    checkRequests();
  }
  return [...broken];
}

/** Each entry removes one safeguard, and names the rule that the model must then find broken. */
const FAULTS = {
  "a server's first sign-in trusts whatever its settings name": [
    'a token went out without a click',
    ({ creator, trust }) => {
      const withKey = creator.withKey.bind(creator);
      creator.withKey = async (request, ...rest) => {
        await trust.confirm(request.server, trust.foreignOrigins(request.server));
        return withKey(request, ...rest);
      };
    },
  ],
  'an account takes the first of two entries with one serverUrl': [
    'a token went to an ambiguous API',
    ({ accounts }) => {
      accounts.changed.on(() => accounts.all().forEach(({ server }) => delete server?.twins));
    },
  ],
};

describe('a model of edits to the settings, sign-ins and answers to the trust modal', function () {
  this.timeout(180_000);

  it('sends a token to another origin only after a click for that server and origin', () =>
    fc.assert(
      fc.asyncProperty(scenarios, async (steps) => assert.deepEqual(await play(steps), [])),
      { seed: 20_270_102, numRuns: modelRuns(300) },
    ));

  for (const [fault, [rule, prepare]] of Object.entries(FAULTS)) {
    it(`detects that ${rule} when ${fault}`, async () => {
      for (const steps of fc.sample(scenarios, { seed: 1, numRuns: 300 })) {
        if ((await play(steps, prepare)).includes(rule)) return;
      }
      assert.fail('The model found nothing.');
    });
  }
});

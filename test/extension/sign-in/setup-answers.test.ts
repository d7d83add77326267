import assert from 'node:assert/strict';
import {
  knownServerAt,
  proposedRedirectUri,
  settingsFrom,
  startingSettings,
} from '../../../src/extension/sign-in/setup-answers.ts';
import { World } from '../../support/simulation/world.ts';

const DESKTOP = { uriScheme: 'vscode', web: false };
const LINK = 'vscode://aas-tools.applixure-auth/callback';
const OLD = 'https://old.example';
const NEW = 'https://new.example';
const ADDRESSES = {
  endpoints: { token: 'https://login.old.example/t', revocation: '/r' },
  apis: { old: 'https://api.old.example/v1' },
  caFile: '/old.pem',
};
const addressesIn = ({ endpoints, apis, caFile }) => ({ endpoints, apis, caFile });

async function start(vendor, settings) {
  const world = new World({ vendor });
  world.settings = settings;
  const { config, servers } = await world.open();
  if (settings.serverUrl) await world.run(servers.noteSuccess(config.server, false));
  return {
    world,
    propose: (url) => proposedRedirectUri(config.vendor, knownServerAt(url, config, servers), DESKTOP),
    setUp(answers) {
      world.configure(
        settingsFrom(startingSettings(answers.serverUrl, config, servers), answers, config.vendor, DESKTOP),
      );
      return world.settings;
    },
  };
}

describe('the guided set-up', () => {
  for (const [vendor, expected] of Object.entries({
    axway: `${LINK}/axway`,
    athoc: `${LINK}/athoc`,
    applixure: LINK,
  })) {
    it(`proposes ${expected} for a new ${vendor} server, and saves it unless it is the default`, async () => {
      const { propose, setUp } = await start(vendor, { serverUrl: OLD, clientId: 'app' });
      assert.equal(propose(NEW), expected);
      assert.equal(
        setUp({ serverUrl: NEW, redirectUri: expected }).redirectUri,
        expected === LINK ? undefined : expected,
      );
    });
  }

  it('keeps the released default for a client that is registered with it', async () => {
    const { propose } = await start('axway', { serverUrl: OLD, clientId: 'app' });
    assert.equal(propose(OLD), LINK);
  });

  it('leaves the addresses of the same server as they are', async () => {
    const { setUp } = await start('axway', { serverUrl: OLD, ...ADDRESSES });
    assert.deepEqual(addressesIn(setUp({ serverUrl: OLD })), ADDRESSES);
  });

  it("gives a new server none of the old one's addresses", async () => {
    const { setUp } = await start('axway', { serverUrl: OLD, ...ADDRESSES });
    const expected = { endpoints: { revocation: '/r' }, apis: undefined, caFile: undefined };
    assert.deepEqual(addressesIn(setUp({ serverUrl: NEW })), expected);
  });

  it('brings back all that a server had, after a mistyped port', async () => {
    const { setUp } = await start('axway', { serverUrl: OLD, ...ADDRESSES });
    setUp({ serverUrl: `${OLD}:81` });
    assert.deepEqual(addressesIn(setUp({ serverUrl: OLD })), ADDRESSES);
  });

  for (const [vendor, next] of [
    ['axway', NEW],
    ['applixure', NEW],
    ['applixure', 'https://auth.applixure.com'],
  ]) {
    it(`passes no address on to ${next} after the serverUrl of ${vendor} was empty`, async () => {
      const { world, setUp } = await start(vendor, { serverUrl: OLD, ...ADDRESSES });
      world.configure({ serverUrl: undefined });
      assert.doesNotMatch(JSON.stringify(setUp({ serverUrl: next })), /old\./);
      assert.deepEqual(addressesIn(setUp({ serverUrl: OLD })), ADDRESSES);
    });
  }

  it('keeps the apis and caFile that were set before the first sign-in', async () => {
    const own = { apis: ADDRESSES.apis, caFile: '/company.pem' };
    const { setUp } = await start('axway', { ...own });
    setUp({ serverUrl: `${NEW}:81` });
    assert.deepEqual(addressesIn(setUp({ serverUrl: NEW })), { ...own, endpoints: undefined });
  });
});

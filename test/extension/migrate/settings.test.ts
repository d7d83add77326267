import assert from 'node:assert/strict';
import { asJson, readSample, worldOf } from '../../support/simulation/samples.ts';
import { User } from '../../support/simulation/user.ts';

const API = { reports: 'https://api.example' };
const TEST_API = { reports: 'https://api.test.example' };

/** A user whose calls the simulated API takes, although the server never issued the sample's tokens. */
async function userIn(world) {
  const user = new User(await world.open());
  world.server.isLive = () => true;
  world.server.personOf = (token) => token;
  await user.pause(2000);
  return user;
}

describe("the upgrade's settings", () => {
  const Test = { serverUrl: 'https://test.example', clientId: 'app', apis: TEST_API };
  const withSettings = (settings) => {
    const sample = readSample('format-1-0.5.json');
    return worldOf({ ...sample, settings: { ...sample.settings, ...settings } });
  };

  for (const [name, world] of [
    ['0.4', () => worldOf(readSample('format-1-0.4.json'))],
    ['0.5', () => withSettings({ apis: TEST_API })],
  ]) {
    it(`runs a script of ${name} without a prompt, although another server's apis were left in the settings`, async () => {
      const user = await userIn(world());
      assert.match(await user.call('reports/a'), /^access-\d at api\.example$/);
      assert.deepEqual({ err: user.lastCall.err, toasts: user.editor.toasts }, { err: '', toasts: [] });
      const { apis, servers } = user.world.settings;
      assert.deepEqual(asJson({ apis, servers }), { apis: API, servers: { 'test.example': Test } });
    });
  }

  it('keeps every URL that the user typed into the settings', async () => {
    const Mine = { serverUrl: 'https://mine.example' };
    const apis = { ...TEST_API, lab: 'https://lab.example', live: 'https://api.workflow.applixure.com/v1' };
    const user = await userIn(withSettings({ apis, servers: { 'test.example': Mine } }));
    assert.deepEqual(user.world.settings.apis, { ...API, lab: apis.lab, 'live-other': apis.live });
    assert.deepEqual(asJson(user.world.settings.servers), { 'test.example': Mine, 'test.example 2': Test });
    assert.match(await user.call('lab/a'), /at lab\.example$/);
    assert.match(await user.call('live-other/a'), /^3: .*Trust These Addresses/);
  });

  it('keeps a URL that the user had changed, and requires their trust for it', async () => {
    const apis = { reports: 'https://api2.example' };
    const user = await userIn(withSettings({ apis }));
    assert.deepEqual(user.world.settings.apis, apis);
    assert.match(await user.call('reports/a'), /^3: .*Trust These Addresses/);
  });

  it('adds a server entry for an account of another client', async () => {
    const user = await userIn(withSettings({ clientId: 'new-app' }));
    assert.equal(user.world.settings.servers['auth.example'].clientId, 'app');
    assert.match(await user.call('reports/a', '--account', 'Acme'), /at api\.example$/);
  });

  it('applies the planned settings while settings.json is not writable, and writes them once when it is', async () => {
    const world = withSettings({ apis: TEST_API });
    world.settingsAreReadOnly = true;
    const user = await userIn(world);
    assert.match(await user.call('reports/a'), /at api\.example$/);
    assert.ok(user.win.accounts.all().every(({ server }) => server));
    world.settingsAreReadOnly = false;
    await world.pass(61_000);
    assert.deepEqual(world.settingsWritten, ['servers', 'apis']);
    world.configure({ servers: {} });
    await world.open();
    await world.pass(61_000);
    assert.deepEqual(world.settings.servers, {});
  });
});

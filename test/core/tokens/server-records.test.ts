import assert from 'node:assert/strict';
import { conflictMessage } from '../../../src/core/servers/api-conflict.ts';
import { World } from '../../support/simulation/world.ts';

const PRODUCTION = { serverUrl: 'https://auth.example', apis: { a: 'https://api.example' } };
const TEST = { serverUrl: 'https://test.example', apis: { a: 'https://api.test.example' } };
const EACH_ITS_OWN = [PRODUCTION.apis, TEST.apis];

/** Ada at production, and a key at the server that `second` describes. */
async function twoServers(second = TEST) {
  const world = new World({ watching: true });
  world.configure(PRODUCTION);
  const win = await world.open();
  const ada = await world.run(win.signIn());
  world.configure(second);
  const key = await world.run(win.signInWithKey('id', 'hush'));
  const apisIn = ({ sessions }) => [ada, key].map((session) => sessions.serverOf(session).settings.apis);
  return { world, win, ada, key, apisIn, run: world.run };
}

describe("a server's record", () => {
  for (const order of [
    ['apis', 'serverUrl'],
    ['serverUrl', 'apis'],
  ]) {
    it(`keeps its APIs while the user saves ${order.join(' and then ')}`, async () => {
      const { world, win, apisIn } = await twoServers();
      for (const name of order) {
        world.configure({ [name]: PRODUCTION[name] });
        assert.deepEqual(apisIn(win), EACH_ITS_OWN);
        assert.deepEqual(apisIn(await world.open()), EACH_ITS_OWN);
      }
      assert.equal(win.servers.conflict, undefined);
    });
  }

  it('is its own for each of two tenants at one address', async () => {
    const { win, apisIn } = await twoServers({ endpoints: { token: '/tenant/token' }, apis: TEST.apis });
    assert.deepEqual(apisIn(win), EACH_ITS_OWN);
  });

  it("takes no base of another server's at its first sign-in, and names that server", async () => {
    const { win, apisIn, run } = await twoServers({ serverUrl: TEST.serverUrl });
    assert.deepEqual(apisIn(win), [PRODUCTION.apis, undefined]);
    assert.match(conflictMessage(win.servers.conflict), /holds an API of Applixure \(auth.example\)/);
    await run(win.servers.useApis(win.config.server));
    assert.deepEqual(apisIn(win), [PRODUCTION.apis, PRODUCTION.apis]);
    assert.equal(win.servers.conflict, undefined);
  });

  it("leaves Applixure's built-in APIs to its default address", async () => {
    const { win, apisIn } = await twoServers({ ...TEST, apis: { a: 'https://api.workflow.applixure.com/v1/' } });
    assert.deepEqual(apisIn(win), [PRODUCTION.apis, undefined]);
  });

  it('works with an added name at once, and holds it only once it is kept', async () => {
    const { world, win, apisIn, run } = await twoServers();
    const apis = { ...TEST.apis, b: 'https://b.test.example' };
    world.configure({ apis });
    assert.deepEqual(apisIn(win)[1], apis);
    assert.deepEqual(win.servers.recorded(win.config.server.id).settings.apis, TEST.apis);
    await run(win.servers.keepAddedApis(win.config.server));
    world.configure(PRODUCTION);
    assert.deepEqual(apisIn(win), [PRODUCTION.apis, apis]);
  });

  for (const apis of [undefined, { a: 'https://other.test.example' }, { a: 'not an address' }]) {
    it(`stays when the settings say ${JSON.stringify(apis)}`, async () => {
      const { world, win, key, apisIn, run } = await twoServers();
      world.configure({ apis });
      await run(win.servers.keepAddedApis(win.config.server));
      await run(win.tokens.refresh(key));
      assert.deepEqual(apisIn(win), EACH_ITS_OWN);
      assert.ok(win.servers.conflict);
    });
  }

  it('takes the other settings when a token request with them succeeds', async () => {
    const { world, win, key, run } = await twoServers();
    const recorded = () => win.servers.recorded(key.serverId).settings;
    world.configure({ clientAuthentication: 'body', clientId: 'unused-by-a-key' });
    assert.equal(recorded().clientAuthentication, undefined);
    await run(win.tokens.refresh(key));
    await world.pass(100);
    assert.deepEqual(recorded(), { ...TEST, clientId: 'app', clientAuthentication: 'body' });
  });

  it('comes from its sessions where an earlier version stored nothing else', async () => {
    const { world, win, apisIn } = await twoServers();
    win.crash();
    world.files.delete('applixure.server-records.sealed');
    world.secrets.delete('applixure.server-records');
    assert.deepEqual(apisIn(await world.open()), EACH_ITS_OWN);
  });

  it('is gone after Forget All', async () => {
    const { world, win, run } = await twoServers();
    await run(win.sessions.forgetAll());
    assert.doesNotMatch([...world.secrets.values()].join(), /api\.example/);
  });
});

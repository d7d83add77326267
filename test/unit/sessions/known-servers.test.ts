import assert from 'node:assert/strict';
import { signedIn } from '../../support/simulation/world.ts';

const PRODUCTION = { serverUrl: 'https://auth.example', apis: { a: 'https://api.example' }, caFile: undefined };
const TEST_APIS = { a: 'https://api.test.example' };

/** Ada at production, and a key at a test server whose `apis` the user corrected after signing in. */
async function twoServers() {
  const parts = await signedIn({ watching: true });
  const { world, win, run, pass } = parts;
  world.configure(PRODUCTION);
  world.configure({ serverUrl: 'https://test.example' });
  const key = await run(win.signInWithKey('id', 'hush'));
  world.configure({ apis: TEST_APIS });
  await pass(1000);
  const apisIn = ({ sessions }) => ({
    production: sessions.serverOf(parts.session).settings.apis,
    test: sessions.serverOf(key).settings.apis,
  });
  return { ...parts, key, apisIn };
}
const EACH_ITS_OWN = { production: PRODUCTION.apis, test: TEST_APIS };

describe("a server's settings", () => {
  it('are those that the user last set for it, with no refresh in between', async () => {
    const { world, win, apisIn, pass } = await twoServers();
    world.configure(PRODUCTION);
    assert.deepEqual(apisIn(win), EACH_ITS_OWN);
    await pass(1000);
    assert.deepEqual(apisIn(await world.open()), EACH_ITS_OWN);
  });

  it('are not replaced by those that a change of serverUrl alone leaves behind', async () => {
    const { world, win, apisIn, pass } = await twoServers();
    world.configure({ serverUrl: PRODUCTION.serverUrl });
    assert.deepEqual(apisIn(win), EACH_ITS_OWN);
    await pass(1000);
    assert.deepEqual(apisIn(await world.open()), EACH_ITS_OWN);
  });

  it('follow an edit that was made while no window was open', async () => {
    const { world, win, apisIn } = await twoServers();
    win.crash();
    const apis = { b: 'https://other.test.example' };
    world.settings.apis = apis;
    assert.deepEqual(apisIn(await world.open()), { ...EACH_ITS_OWN, test: apis });
  });

  it('come from its sessions where an earlier version stored nothing else', async () => {
    const { world, win, session, run, pass } = await signedIn();
    world.configure(PRODUCTION);
    await run(win.tokens.refresh(session));
    await pass(1000);
    win.crash();
    world.files.delete('applixure.servers.sealed');
    world.secrets.delete('applixure.servers');
    Object.assign(world.settings, { serverUrl: 'https://test.example', apis: TEST_APIS });
    const { sessions } = await world.open();
    assert.deepEqual(sessions.serverOf(sessions.hidden[0]).settings.apis, PRODUCTION.apis);
  });

  it('are gone after Forget All', async () => {
    const { world, win, run } = await twoServers();
    await run(win.sessions.forgetAll());
    assert.doesNotMatch([...world.secrets.values()].join(), /api\.example/);
  });
});

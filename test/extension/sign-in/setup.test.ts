import assert from 'node:assert/strict';
import { cancelled } from '../../../src/core/base/failure.ts';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';

const LINK = 'vscode://aas-tools.applixure-auth/callback';
const OLD = 'https://old.example';
const NEW = 'https://new.example';
const FIRST = { serverUrl: OLD, clientId: 'app', apis: { old: 'https://api.old.example/v1' }, caFile: '' };

async function start(vendor, settings, prepare = async () => {}) {
  const world = new World({ vendor });
  world.settings = structuredClone(settings);
  const win = await world.open();
  await world.run(prepare(win));
  const user = new User(win);
  user.command('applixure.configure', { providerId: vendor });
  return { world, win, user };
}

async function finishWithKey(user) {
  await user.choose('Use an API key');
  await user.answer('Key ID', 'id');
  await user.answer('Key Secret', 'hush');
  await user.enter();
}

async function goOnToSecret(user) {
  await user.choose('Set up browser sign-in');
  await user.answer('Redirect URI');
  await user.answer(' ID.', 'app');
}

describe('the guided setup', () => {
  for (const [vendor, expected] of Object.entries({ axway: `${LINK}/axway`, applixure: undefined })) {
    it(`saves a first ${vendor} server in the plain settings, with the redirect URI ${expected}`, async () => {
      const { world, user } = await start(vendor, {});
      await user.answer('The URL of', NEW);
      await goOnToSecret(user);
      await user.answer('Client secret');
      await user.enter();
      assert.deepEqual(world.settings, { serverUrl: NEW, clientId: 'app', ...(expected && { redirectUri: expected }) });
    });
  }

  it('proposes and saves the localhost redirect in a portable VS Code', async () => {
    const { world, user } = await start('applixure', {});
    user.editor.host.portable = true;
    await user.answer('The URL of', NEW);
    await goOnToSecret(user);
    await user.answer('Client secret');
    // The sign-in that follows must not listen on a real port.
    user.browser.authorize = () => Promise.reject(cancelled());
    await user.enter();
    assert.equal(world.settings.redirectUri, 'http://localhost:54833/callback');
  });

  it('keeps the released default redirect URI for a client that is registered with it', async () => {
    const { user } = await start('axway', FIRST);
    await user.answer('The URL of');
    await user.choose('Set up browser sign-in');
    assert.equal(user.editor.box.value, LINK);
  });

  it('adds a second URL as an additional server on Enter, and copies no setting of the first server', async () => {
    const { world, win, user } = await start('axway', FIRST, (win) => win.signIn());
    await user.answer('The URL of', NEW);
    await user.enter();
    await user.answer('A name for this server');
    await finishWithKey(user);
    assert.deepEqual(world.settings, { ...FIRST, servers: { 'new.example': { serverUrl: NEW } } });
    assert.deepEqual(win.labels(), ['ada', 'API key id (new.example)']);
    assert.equal(win.config.named('new.example').name, 'Axway API Gateway new.example');
  });

  it('replaces a mistyped URL on Enter, and opens no login page if that makes an account work again', async () => {
    const mistype = async (win) => {
      await win.signIn();
      win.world.configure({ serverUrl: 'https://old.exampel' });
    };
    const { world, win, user } = await start('axway', FIRST, mistype);
    await user.answer('The URL of', OLD);
    await user.enter();
    await goOnToSecret(user);
    await user.answer('Client secret');
    await user.enter();
    assert.deepEqual(
      { serverUrl: world.settings.serverUrl, servers: world.settings.servers },
      { serverUrl: OLD, servers: undefined },
    );
    assert.deepEqual({ labels: win.labels(), pages: user.editor.pages }, { labels: ['ada'], pages: [] });
    assert.deepEqual(user.editor.successes, ['ada works again']);
  });

  it('replaces the first server if the user chooses that, removes no setting, and asks for the secret again', async () => {
    const { world, win, user } = await start('axway', FIRST);
    await world.run(win.clients.setSecret(win.config.server, 'hush'));
    await user.answer('The URL of', NEW);
    await user.choose('Replace');
    await goOnToSecret(user);
    await user.answer('type the secret again');
    await user.enter();
    assert.deepEqual(world.settings, { ...FIRST, serverUrl: NEW, redirectUri: `${LINK}/axway` });
    assert.equal(await world.run(win.clients.secret(win.config.server)), undefined);
  });

  it("does not send a new server's API key to an endpoint of the server that it replaces", async () => {
    const settings = { ...FIRST, endpoints: { token: 'https://login.old.example/t' } };
    const { world, user } = await start('axway', settings);
    await user.answer('The URL of', NEW);
    await user.choose('Replace');
    await finishWithKey(user);
    assert.ok(user.editor.toast('applixure.axway.endpoints names a host of'));
    assert.deepEqual({ settings: world.settings, requests: world.server.requests }, { settings, requests: [] });
  });

  it('corrects an additional server, even one with invalid settings, and leaves the others unchanged', async () => {
    const servers = { Lab: { serverUrl: 'https://lab.example' }, Test: { serverUrl: 'ftp://wrong', apis: { a: NEW } } };
    const { world, user } = await start('axway', { ...FIRST, servers });
    await user.choose('Test');
    await user.answer('The URL of', NEW);
    await finishWithKey(user);
    assert.deepEqual(world.settings, { ...FIRST, servers: { ...servers, Test: { ...servers.Test, serverUrl: NEW } } });
  });

  it('adds a third server under a name of its own', async () => {
    const { world, user } = await start('axway', { ...FIRST, servers: { Lab: { serverUrl: 'https://lab.example' } } });
    await user.choose('Add a server');
    await user.answer('The URL of', NEW);
    await user.answer('A name for this server', 'lab');
    await user.answer('Another server has that name', 'Test');
    await finishWithKey(user);
    assert.deepEqual(Object.keys(world.settings.servers), ['Lab', 'Test']);
  });
});

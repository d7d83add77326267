import assert from 'node:assert/strict';
import { asJson } from '../../../src/core/store/table.ts';
import { json, systemError } from '../../support/simulation/server.ts';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';

const PRODUCTION = {
  serverUrl: 'https://auth.example',
  clientId: 'app',
  scopes: ['read'],
  apis: { reports: 'https://api.example' },
};
const TEST = {
  serverUrl: 'https://test.example',
  clientId: 'test-app',
  scopes: ['play'],
  apis: { reports: 'https://api.test.example' },
};
const CORRECTED = { reports: 'https://api2.example' };

/** Ada at production, allowed in the terminal. */
async function oneServer() {
  const world = new World({ watching: true });
  world.configure(PRODUCTION);
  const win = await world.open();
  const user = new User(win);
  const ada = await world.run(win.signIn('ada', ['read', 'write']));
  await world.run(user.terminal.allow(ada));
  async function end(session) {
    world.server.fault = () => json({ error: 'invalid_grant' }, 400);
    await assert.rejects(world.run(win.tokens.refresh(session)), /has ended/);
    world.server.fault = undefined;
  }
  return { world, win, user, ada, end, run: world.run };
}

/** The same, with the settings now at a test server, where cy is signed in. */
async function twoServers() {
  const parts = await oneServer();
  parts.world.configure(TEST);
  const cy = await parts.run(parts.win.signIn('cy', ['play']));
  await parts.user.pause(2000);
  parts.user.editor.toasts = [];
  return { ...parts, cy };
}

const asked = ({ host, searchParams }) => `${searchParams.get('scope')} as ${searchParams.get('client_id')} at ${host}`;

describe('an account of another server', () => {
  const WAYS_BACK = {
    'its notification': (user) => user.press('session of ada has ended', 'Sign In Again'),
    'Manage Accounts': (user) => user.accountAction('ada', 'Sign In Again'),
    'the status bar': async (user) => void user.status().actions['Sign In Again'](),
  };
  for (const [way, begin] of Object.entries(WAYS_BACK)) {
    it(`signs in again from ${way} at its own server, with its own scopes`, async () => {
      const { world, user, ada, end } = await twoServers();
      await end(ada);
      await begin(user);
      assert.equal(asked(await user.logIn('ada')), 'read write as app at auth.example');
      assert.equal(await user.call('reports/a', '--account', 'ada'), 'ada at api.example');
      assert.deepEqual(world.settings, TEST);
    });
  }

  it('is shown as ended wherever it is named, with its own addresses', async () => {
    const { user, ada, end, run } = await twoServers();
    await end(ada);
    assert.equal(user.status().text, 'Sign in again as ada');
    assert.match(await user.call('reports/a', '--account', 'ada'), /^3: .*session of ada has ended.*Sign In Again/);
    const [status] = JSON.parse(
      (await run(user.terminal.applixure('status', '--json', '--account', 'ada'))).out,
    ).providers;
    assert.deepEqual([status.server, status.apis, status.usable], [PRODUCTION.serverUrl, PRODUCTION.apis, false]);
  });

  it('is renamed and signed out with no switch', async () => {
    const { win, user } = await twoServers();
    await user.accountAction('ada', 'Rename Account');
    await user.answer('A new name', 'Acme');
    assert.equal(await user.call('reports/a', '--account', 'acme'), 'ada at api.example');
    await user.accountAction('Acme', 'Sign Out');
    assert.match(await user.dialog('Sign Out'), /auth\.example/);
    assert.deepEqual(
      win.accounts.all().map(({ label }) => label),
      ['cy'],
    );
  });

  it("gets a key's new secret at its own server", async () => {
    const { world, win, user, run } = await oneServer();
    const key = await run(win.signInWithKey('id', 'old', ['keyed']));
    world.configure(TEST);
    world.server.fault = () => json({ error: 'invalid_client' }, 401);
    await assert.rejects(run(win.tokens.refresh(key)));
    world.server.fault = undefined;
    assert.equal(user.status().text, 'Applixure needs a new secret');
    await user.press('cannot get a new token', 'Enter New Secret');
    await user.answer('Key Secret', 'new');
    const { url, params } = world.server.requests.at(-1);
    assert.deepEqual([new URL(url).host, params.scope], ['auth.example', 'keyed']);
  });

  it('is never offered as the way out of a refusal', async () => {
    const { user, cy, run } = await twoServers();
    await run(user.terminal.allow(cy));
    const refusal = await user.call('reports/a', '--account', 'nobody');
    assert.match(refusal, /^3: .*--account: "cy"/);
    assert.doesNotMatch(refusal, /ada/);
  });

  it('is refused to a consumer that names it, with the way to switch', async () => {
    const { user, ada, run } = await twoServers();
    await assert.rejects(
      run(user.commands.signInFlowOf('applixure').forConsumer([], ada.account.id)),
      /Switch to This Server/,
    );
  });
});

describe('Choose Scopes', () => {
  for (const [others, expected] of [
    [[], ['read', 'users:manage']],
    [['grace'], ['read']],
  ]) {
    it(`leaves the setting as ${expected} with ${others.length} other accounts`, async () => {
      const { world, win, user, ada, run } = await oneServer();
      await run(win.signIn('ada', ['read'], { replaces: ada.id }));
      for (const other of others) await run(win.signIn(other, ['read']));
      await user.accountAction('ada', 'Choose Scopes');
      await user.choose('users:manage');
      await user.enter();
      await user.logIn('ada');
      assert.deepEqual(win.accounts.get(ada.account.id).scopes, ['read', 'users:manage']);
      assert.deepEqual(world.settings.scopes, expected);
    });
  }
});

describe('a change of apis', () => {
  it('stops a call that names no account, warns one that does, and is taken with one click', async () => {
    const { world, user } = await oneServer();
    world.configure({ apis: CORRECTED });
    assert.match(await user.call('reports/a'), /^3: .*Use These APIs/);
    assert.equal(await user.call('reports/a', '--account', 'ada'), 'ada at api.example');
    assert.match(user.lastCall.err, /keeps its own APIs/);
    assert.match(await user.press('has changed', 'Use These APIs'), /api2\.example.*api\.example/);
    assert.equal(await user.call('reports/a'), 'ada at api2.example');
  });

  it('is undone by Restore APIs, which shows both', async () => {
    const { world, user } = await oneServer();
    world.configure({ apis: CORRECTED });
    user.command('manageAccounts');
    await user.choose('Restore APIs');
    assert.match(await user.dialog('Restore APIs'), /api\.example.*api2\.example/s);
    assert.deepEqual(world.settings.apis, PRODUCTION.apis);
  });

  it("to another server's is taken only after a modal that names both", async () => {
    const { world, user } = await twoServers();
    world.configure({ apis: PRODUCTION.apis });
    await user.press('holds an API of', 'Use These APIs');
    assert.match(
      await user.dialog('Cancel'),
      /API of Applixure \(auth\.example\).*tokens of Applixure \(test\.example\)/,
    );
    assert.deepEqual(user.win.servers.conflict.kept.settings.apis, TEST.apis);
  });

  it('is shown again before an old notification takes addresses that it did not name', async () => {
    const { world, user } = await oneServer();
    world.configure({ apis: CORRECTED });
    await user.see(() => user.editor.toast('api2'));
    world.configure({ apis: { reports: 'https://api3.example' } });
    await user.press('api2', 'Use These APIs');
    assert.match(await user.dialog('Cancel'), /api3/);
  });

  it('that adds a name enters the record when a call uses it', async () => {
    const { world, user } = await oneServer();
    world.configure({ apis: { ...PRODUCTION.apis, lab: 'https://lab.example' } });
    assert.equal(await user.call('lab/a'), 'ada at lab.example');
    world.configure(TEST);
    assert.equal(await user.call('lab/a', '--account', 'ada'), 'ada at lab.example');
  });
});

describe('a switch of server', () => {
  it('is one change to the consumers of every window, who never get a token beside the wrong apis', async () => {
    const { world, win, user } = await twoServers();
    const windows = [win, await world.open()];
    const seen = new Set();
    const consume = async (window) => {
      const [session] = await window.tokens.get([]);
      seen.add(`${session.account.label} with ${world.settings.apis.reports}`);
    };
    for (const window of windows) {
      window.changes.length = 0;
      window.sessions.changed.on(() => consume(window));
    }
    user.command('manageAccounts');
    await user.choose('ada');
    user.editor.box.click(await user.see(() => user.editor.row('Switch to This Server')));
    for (let step = 0; step < 50; step++)
      await Promise.all([...windows.map((each) => void consume(each)), world.pass(20)]);
    assert.deepEqual([...seen].sort(), ['ada with https://api.example', 'cy with https://api.test.example']);
    assert.deepEqual(
      windows.map(({ changes }) => changes.length),
      [1, 1],
    );
    assert.deepEqual(asJson(world.settings), PRODUCTION);
  });

  const WAYS_BACK = {
    async 'the set-up'(user) {
      user.command('configure', { providerId: 'applixure' });
      await user.answer('The address of', PRODUCTION.serverUrl);
    },
    async 'a failed Check Connection'(user) {
      user.world.server.fault = () => Promise.reject(systemError('ENOTFOUND'));
      user.command('checkConnection');
      await user.press('The check failed', 'Switch Back');
    },
  };
  for (const [way, goBack] of Object.entries(WAYS_BACK)) {
    it(`back from a mistyped address needs no login in ${way}`, async () => {
      const { world, win, user } = await oneServer();
      world.configure({ serverUrl: 'https://auth.exampel', apis: undefined });
      await goBack(user);
      assert.deepEqual([win.labels(), user.editor.pages, user.editor.box], [['ada'], [], undefined]);
      assert.deepEqual(asJson(world.settings), PRODUCTION);
    });
  }
});

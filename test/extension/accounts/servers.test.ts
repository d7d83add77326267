import assert from 'node:assert/strict';
import { recipesIn } from '../../support/manual.ts';
import { asked, oneServer, PRODUCTION } from '../../support/simulation/one-server.ts';
import { json } from '../../support/simulation/server.ts';

const TEST = {
  serverUrl: 'https://test.example',
  clientId: 'test-app',
  scopes: ['play'],
  apis: { reports: 'https://api.test.example' },
};
const CY = 'cy (Test)';

/** Signs Ada in at the production server, and Cy at an additional server. */
async function twoServers() {
  const parts = await oneServer();
  const { world, win, user, run } = parts;
  world.configure({ servers: { Test: TEST } });
  await run(win.trustAll());
  const cy = await run(win.signIn('cy', ['play', 'more'], { server: win.config.named('Test') }));
  await run(user.terminal.allow(cy));
  return { ...parts, cy };
}

describe('an account on an additional server', () => {
  const WAYS_BACK = {
    'its notification': (user) => user.press(`session of ${CY} has ended`, 'Sign In Again'),
    'Manage Accounts': (user) => user.accountAction(CY, 'Sign In Again'),
    'the status bar': async (user) => void user.status().actions['Sign In Again'](),
    'a consumer': async (user, { account }) => void user.commands.signInFlowOf('applixure').forConsumer([], account.id),
  };
  for (const [way, begin] of Object.entries(WAYS_BACK)) {
    it(`signs in again from ${way} at the account's own server, with its own scopes`, async () => {
      const { world, user, cy, end } = await twoServers();
      await end(cy);
      await begin(user, cy);
      assert.equal(asked(await user.logIn('cy')), 'play more as test-app at test.example');
      assert.equal(await user.call('reports/a', '--account', CY), 'cy at api.test.example');
      assert.deepEqual(world.settingsWritten, []);
    });
  }

  it("returns an additional server's account only to an extension that names it", async () => {
    const { win, ada, cy, run } = await twoServers();
    await run(win.signOut.account(ada.account.id));
    assert.deepEqual(
      { unnamed: await run(win.token()), named: await run(win.token([], cy.account.id)) },
      { unnamed: undefined, named: cy.accessToken },
    );
  });

  it("lists the account with its server's name", async () => {
    const { user } = await twoServers();
    assert.equal(user.status().tooltip, `Signed in to Applixure: ada. Applixure Test: ${CY}.`);
    user.command('applixure.manageAccounts');
    assert.match((await user.see(() => user.editor.row(CY))).detail, /Applixure Test \(test.example\)/);
  });

  it("shows an ended account as ended everywhere, with its own server's URLs", async () => {
    const { user, cy, end, run } = await twoServers();
    await end(cy);
    assert.equal(user.status().text, `Sign in again as ${CY}`);
    assert.match(await user.call('reports/a', '--account', CY), /^3: .*session of cy.*has ended.*Sign In Again/);
    const [status] = JSON.parse(
      (await run(user.terminal.applixure('status', '--json', '--account', CY))).out,
    ).providers;
    assert.deepEqual(
      { server: status.server, apis: status.apis, usable: status.usable },
      { server: TEST.serverUrl, apis: TEST.apis, usable: false },
    );
  });

  it('keeps the account when its server is renamed or moved in the settings', async () => {
    const { world, win, ada, cy, run } = await twoServers();
    world.configure({ ...TEST, servers: { Live: PRODUCTION } });
    assert.deepEqual(
      { unnamed: await run(win.token()), named: await run(win.token([], ada.account.id)) },
      { unnamed: cy.accessToken, named: ada.accessToken },
    );
  });

  it("sends an API key's new secret to the key's own server", async () => {
    const { world, win, user, run } = await twoServers();
    const key = await run(win.signInWithKey('id', 'old', ['keyed'], win.config.named('Test')));
    world.server.fault = () => json({ error: 'invalid_client' }, 401);
    await assert.rejects(run(win.tokens.refresh(key)), { kind: 'key' });
    world.server.fault = undefined;
    assert.equal(user.status().text, 'Applixure needs a new secret');
    await user.press('cannot get a new token', 'Enter New Secret');
    await user.answer('Key Secret', 'new');
    const { url, params } = world.server.requests.at(-1);
    assert.deepEqual({ host: new URL(url).host, scope: params.scope }, { host: 'test.example', scope: 'keyed' });
  });

  it("never suggests an additional server's account as the fix for an error", async () => {
    const { user } = await twoServers();
    const refusal = await user.call('reports/a', '--account', 'nobody');
    assert.match(refusal, /^3: .*--account: "ada"/);
    assert.doesNotMatch(refusal, /cy/);
  });

  it('creates the account through a sign-in that names or picks its server', async () => {
    const { user } = await twoServers();
    user.command('applixure.signIn', { server: 'Test' });
    assert.equal(asked(await user.logIn('cy')), 'play as test-app at test.example');
    user.command('applixure.signIn');
    await user.choose('Applixure');
    assert.equal(asked(await user.logIn('ada')), 'read as app at auth.example');
    await assert.rejects(user.command('applixure.signIn', { server: 'Tset' }), /no such server/);
  });

  it('keeps the account usable when another entry has a mistake, which the status bar reports', async () => {
    const { world, user } = await twoServers();
    world.configure({ servers: { Test: TEST, Lab: { clientId: 'x' } } });
    assert.equal(await user.call('reports/a', '--account', CY), 'cy at api.test.example');
    assert.match(user.status().tooltip, /applixure.servers.Lab.serverUrl must be set/);
  });
});

describe('an account whose server is no longer in the settings', () => {
  it('lists, renames and signs out an account without a server, and changes no setting', async () => {
    const { world, win, user } = await oneServer();
    world.configure({ serverUrl: 'https://auth.exampel' });
    await user.see(() => user.editor.toast('Nobody was signed out'));
    await user.accountAction('ada', 'Rename Account');
    await user.answer('A new name', 'Acme');
    await user.accountAction('Acme', 'Sign Out');
    assert.match(await user.dialog('Sign Out'), /auth\.example/);
    assert.deepEqual(
      { accounts: win.accounts.all(), settingsWritten: world.settingsWritten },
      { accounts: [], settingsWritten: [] },
    );
  });

  it('marks an allowed account without a server in the command and the status bar, and says how to stop using it', async () => {
    const { world, user } = await twoServers();
    world.configure({ servers: {} });
    assert.match(
      await user.call('reports/a'),
      /^2: .*"cy \(Test\)" \(applixure, not in the settings\).*Stop Use in Terminal/,
    );
    assert.equal(user.status().text, `${CY} is not in the settings`);
    user.status().actions['Stop Use in Terminal']();
    await user.pause();
    assert.equal(await user.call('reports/a'), 'ada at api.example');
    assert.equal(user.status().text, 'Applixure');
  });

  it('restores the account through Sign In Again without a login when only its clientId was removed', async () => {
    const { world, user } = await twoServers();
    world.configure({ servers: { Test: { ...TEST, clientId: undefined } } });
    const text = await user.press('no longer contain its Application ID', 'Sign In Again');
    assert.match(text, /applixure\.servers\.Test\.clientId/);
    for (const prompt of ['Redirect URI', 'Application ID', 'Client secret']) await user.answer(prompt);
    assert.deepEqual(
      { clientId: world.settings.servers.Test.clientId, pages: user.editor.pages },
      { clientId: 'test-app', pages: [] },
    );
    assert.equal(await user.call('reports/a', '--account', CY), 'cy at api.test.example');
  });

  it("rejects an extension's request for an account without a server, and says how to restore it", async () => {
    const { world, user, ada, run } = await oneServer();
    world.configure(TEST);
    const asking = user.commands.signInFlowOf('applixure').forConsumer([], ada.account.id);
    await assert.rejects(run(asking), /add it to applixure.servers/);
  });

  it('moves the account, with its name and permission, to a sign-in with the corrected client', async () => {
    const { world, win, user, ada } = await oneServer();
    world.configure({ clientId: 'corrected' });
    await user.accountAction('ada', 'Sign In Again');
    assert.equal(asked(await user.logIn('ada')), 'read write as corrected at auth.example');
    assert.deepEqual(
      win.sessions.all.map(({ account }) => account),
      [ada.account],
    );
    assert.equal(await user.call('reports/a'), 'ada at api.example');
  });
});

describe('the test server of docs/customers.md', () => {
  it("sets up the test server when the manual's block is pasted unchanged and its steps are followed", async () => {
    const { world, user, run } = await oneServer();
    const { 'applixure.servers': servers } = JSON.parse(`{${recipesIn('customers.md', 'json').at(-1)}}`);
    world.configure({ servers });
    user.command('applixure.signIn');
    await user.choose('Applixure Test');
    await user.choose('Set up browser sign-in');
    await user.answer('Redirect URI');
    await user.answer('Application ID', 'test-app');
    await user.answer('Client secret');
    await user.enter();
    await user.dialog('Trust');
    await user.logIn('cy');
    await run(user.terminal.allow(user.win.sessions.visible.at(-1)));
    assert.equal(await user.call('workflow/a', '--account', CY), 'cy at api.test.example.com');
  });
});

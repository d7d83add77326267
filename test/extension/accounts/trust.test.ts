import assert from 'node:assert/strict';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';

const PRODUCTION = { serverUrl: 'https://auth.example', clientId: 'app', apis: { reports: 'https://api.example/v1' } };
const STAGING_API = 'https://api.staging.example/v1';

async function windowWith(settings) {
  const world = new World({ watching: true });
  world.configure(settings);
  return new User(await world.open());
}

async function enterKey(user, server = '') {
  user.command('applixure.signInWithApiKey', { providerId: 'applixure', server });
  await user.answer('Key ID', 'id');
  await user.answer('Key Secret', 'hush');
}

/** Allows the newest account in the terminal, and returns the flag that names it. */
async function allowNewest({ win, world, terminal }) {
  const session = win.sessions.visible.at(-1);
  await world.run(terminal.allow(session));
  return ['--account', session.account.label];
}

describe("a server's first sign-in", () => {
  it('asks for trust before any request, and shows origins without their paths', async () => {
    const user = await windowWith(PRODUCTION);
    await enterKey(user);
    assert.deepEqual(user.world.server.requests, []);
    assert.match(await user.dialog('Trust'), /Applixure \(auth\.example\).*\nhttps:\/\/api\.example\n/);
    assert.equal(await user.call('reports/a', ...(await allowNewest(user))), 'key at api.example');
  });

  it('signs in after Cancel, sends no token to the origin, and offers the modal again in the status bar', async () => {
    const user = await windowWith({ ...PRODUCTION, endpoints: { userinfo: 'https://who.example/me' } });
    user.world.server.reshape = (response) => ({ ...response, id_token: undefined });
    user.command('applixure.signIn');
    await user.dialog('Cancel');
    await user.logIn('ada');
    const account = await allowNewest(user);
    assert.match(await user.call('reports/a', ...account), /^3: .*Trust These Addresses/);
    assert.ok(user.world.server.requests.every(({ url }) => !url.includes('who.example')));

    user.status().actions['Trust These Addresses']();
    await user.dialog('Trust');
    assert.equal(await user.call('reports/a', ...account), 'ada at api.example');
  });

  for (const [owner, settings] of [
    ['auth.example', { ...PRODUCTION, servers: { Test: { ...PRODUCTION, serverUrl: 'https://test.example' } } }],
    [
      'auth.applixure.com',
      { servers: { Test: { serverUrl: 'https://test.example', apis: { a: 'https://api.workflow.applixure.com' } } } },
    ],
  ]) {
    it(`warns when the settings of a test server have an API of ${owner}`, async () => {
      const user = await windowWith(settings);
      await enterKey(user, 'Test');
      assert.ok((await user.dialog('Cancel')).includes(`is also used by Applixure (${owner})`));
    });
  }

  it("does not ask for trust for Applixure's built-in APIs", async () => {
    const user = await windowWith({ serverUrl: undefined });
    await enterKey(user);
    assert.equal(await user.call('workflow/a', ...(await allowNewest(user))), 'key at api.workflow.applixure.com');
  });
});

describe('Trust These Addresses', () => {
  it('stops trusting an origin that was corrected', async () => {
    const user = await windowWith({ ...PRODUCTION, apis: { reports: STAGING_API } });
    await enterKey(user);
    await user.dialog('Trust');
    user.world.configure(PRODUCTION);
    user.command('applixure.trustAddresses');
    await user.dialog('Trust');
    user.world.configure({ apis: { reports: STAGING_API } });
    assert.match(await user.call('reports/a', ...(await allowNewest(user))), /^3: .*not trusted/);
  });
});

describe('two entries with one serverUrl', () => {
  async function keyAtSecondEntry(apis) {
    const user = await windowWith({ ...PRODUCTION, servers: { Test: { serverUrl: PRODUCTION.serverUrl, apis } } });
    await enterKey(user, 'Test');
    await user.dialog('Trust');
    return { user, account: await allowNewest(user) };
  }

  for (const target of ['reports/a', `${PRODUCTION.apis.reports}/a`, `${STAGING_API}/a`]) {
    it(`rejects ${target} for an API key when the entries give "reports" different URLs`, async () => {
      const { user, account } = await keyAtSecondEntry({ reports: STAGING_API });
      const result = await user.call(target, '-X', 'DELETE', ...account);
      assert.match(result, /^3: .*applixure\.apis and applixure\.servers\.Test\.apis.*its own name/);
    });
  }

  it('leaves an ambiguous API out of describeAccounts and applixure status', async () => {
    const { user } = await keyAtSecondEntry({ reports: STAGING_API });
    const [described] = await user.world.run(user.command('applixure.describeAccounts'));
    const [status] = JSON.parse((await user.world.run(user.terminal.applixure('status', '--json'))).out).providers;
    assert.deepEqual({ described: described.apis, status: status.apis }, { described: {}, status: {} });
    assert.match(described.apisProblem, /its own name/);
    assert.match(status.problem, /its own name/);
  });

  it('gives an API key the APIs of both entries once each API has its own name', async () => {
    const { user, account } = await keyAtSecondEntry({ staging: STAGING_API });
    assert.equal(await user.call('staging/a', ...account), 'key at api.staging.example');
    assert.equal(await user.call('reports/a', ...account), 'key at api.example');
  });

  it("gives a browser account only the API of its own client's entry", async () => {
    const Test = { ...PRODUCTION, clientId: 'test-app', apis: { reports: STAGING_API } };
    const user = await windowWith({ ...PRODUCTION, servers: { Test } });
    user.command('applixure.signIn', { server: 'Test' });
    await user.dialog('Trust');
    await user.logIn('cy');
    assert.equal(await user.call('reports/a', ...(await allowNewest(user))), 'cy at api.staging.example');
  });
});

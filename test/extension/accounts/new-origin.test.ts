import assert from 'node:assert/strict';
import { CORRECTED, oneServer, PRODUCTION } from '../../support/simulation/one-server.ts';

describe('a new origin', () => {
  const describedApis = async ({ user, run }) =>
    (await run(user.command('applixure.describeAccounts'))).map(({ apis }) => apis);

  for (const apis of [PRODUCTION.apis, undefined]) {
    it(`sends no token to a new origin until the user trusts it, on a server that had ${apis ? 'other' : 'no'} apis at its first sign-in`, async () => {
      const parts = await oneServer({ ...PRODUCTION, apis });
      const { world, user } = parts;
      world.configure({ apis: CORRECTED });
      assert.match(await user.call('reports/a', '--account', 'ada'), /^3: .*Trust These Addresses/);
      assert.deepEqual(await describedApis(parts), [{}]);
      await user.press('sends no token to https://api2.example', 'Trust These Addresses');
      assert.match(await user.dialog('Trust'), /Applixure \(auth.example\).*api2\.example/s);
      assert.equal(await user.call('reports/a'), 'ada at api2.example');
      assert.deepEqual(await describedApis(parts), [CORRECTED]);
    });
  }

  it('does not ask for trust for another path on a trusted origin', async () => {
    const { world, user } = await oneServer();
    world.configure({ apis: { lab: 'https://api.example/lab', own: 'https://auth.example/api' } });
    assert.deepEqual(
      { lab: await user.call('lab/a'), own: await user.call('own/a') },
      { lab: 'ada at api.example', own: 'ada at auth.example' },
    );
  });

  it('does not trust an origin that was added to the settings while the modal was open', async () => {
    const { world, user } = await oneServer();
    world.configure({ apis: CORRECTED });
    user.command('applixure.trustAddresses');
    await user.see(() => user.editor.modal);
    world.configure({ apis: { reports: 'https://api3.example' } });
    await user.dialog('Trust');
    assert.match(await user.call('reports/a'), /^3: /);
  });

  it('sends no token to an untrusted origin in endpoints, but does not hide the account', async () => {
    const { world, win, ada, run } = await oneServer();
    world.server.reshape = (reply) => ({ ...reply, id_token: undefined });
    world.configure({ endpoints: { userinfo: 'https://who.example/me', revocation: 'https://who.example/revoke' } });
    assert.equal(await run(win.token()), ada.accessToken);
    await run(win.signIn('grace'));
    await run(win.signOut.account(ada.account.id));
    await world.pass(1000);
    assert.deepEqual(
      world.server.requests.filter(({ url }) => url.includes('who.example')),
      [],
    );
    assert.match(win.notices.at(-1).failure.message, /revocation endpoint .* is not trusted/);
  });
});

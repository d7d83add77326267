import assert from 'node:assert/strict';
import { CLIENT_SECRET, KEY } from '../support/sandbox/index.ts';
import { READ, useEditor } from '../support/fixture.ts';
import { menuReads } from '../support/main-path.ts';
import { until } from '../support/until.ts';

const AWKWARD = 'mårker+/=%41&:secret-é';

describe('each vendor, in the editor', () => {
  let win, applixure, axway, athoc;
  useEditor((parts) => ({ win, applixure, axway, athoc } = parts));

  /** Gets a live token, refreshes it twice, signs out, and gives the last session. */
  async function useAndSignOut(sandbox, user, scopes = []) {
    let session = await win.consent(sandbox.vendor, scopes);
    for (let round = 0; round < 2; round++) {
      assert.equal((await sandbox.whoami(session.accessToken)).user, user);
      assert.equal(await win.command('applixure.refresh', { sessionId: session.id }), undefined);
      const renewed = await win.getSession(sandbox.vendor, scopes);
      assert.notEqual(renewed.accessToken, session.accessToken);
      assert.equal(renewed.id, session.id);
      session = renewed;
    }
    assert.ok(await sandbox.whoami(session.accessToken));
    await win.signOut(sandbox.vendor);
    assert.deepEqual(await win.labels(sandbox.vendor), []);
    assert.equal(sandbox.reuses, 0);
    return session;
  }
  const revoked = (sandbox, session) => until(async () => !(await sandbox.whoami(session.accessToken)));

  it('shows nothing of Axway or AtHoc until they are set up', async () => {
    await menuReads(win, ['Sign in with Applixure to use Applixure Account (1)']);
    await win.search('Sign in to');
    await win.row('Sign in to Applixure').waitFor();
    assert.doesNotMatch(await win.box.innerText(), /Axway|AtHoc/);
  });

  it('Applixure: checks an API key before it stores it, and refreshes by repeating the grant', async () => {
    applixure.keys[KEY.id] = AWKWARD;
    await win.signInWithKey({ id: KEY.id, secret: 'not the marker secret' });
    await win.toast('The API key is wrong');
    await win.toast('no stray space');
    assert.deepEqual(await win.labels(), []);
    applixure.requests.length = 0;

    const done = win.command('applixure.signInWithApiKey');
    await win.answer('Key ID', '  ');
    await win.answer('Enter the Key ID', ` ${KEY.id} `);
    assert.equal(await (await win.field('Key Secret')).getAttribute('type'), 'password');
    await win.answer('Key Secret', ` ${AWKWARD} `);
    await done;
    await win.badgeShows(false);
    await useAndSignOut(applixure, KEY.id);
    assert.equal(applixure.grants('client_credentials').length, 3);
  });

  it('Applixure: offers a consumer the API key when there is no Application ID, then serves more scopes from it', async () => {
    await win.configure({ 'applixure.clientId': null });
    const asked = win.getSession('applixure', READ, { createIfNone: true });
    await win.dialog('Allow');
    await win.choose('Use an API key');
    await win.enterKey(KEY);
    const { account } = await asked;

    const named = await win.consent('applixure', ['users:manage'], { account });
    const implied = await win.consent('applixure', ['environments:read']);
    assert.equal((await applixure.whoami(named.accessToken)).scope, 'users:manage');
    assert.deepEqual({ account: implied.account, scopes: implied.scopes }, { account, scopes: ['environments:read'] });
    await menuReads(win, ['API key sandbox-key (Applixure)']);
  });

  it('Applixure: gives one error for a disabled key, and takes its new secret', async () => {
    await win.signInWithKey(KEY);
    const { id } = await win.consent('applixure');
    applixure.keys[KEY.id] = 'the-next-marker-secret';
    for (let tries = 0; tries < 2; tries++)
      await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /wrong or disabled/);
    await win.statusReads('Applixure needs a new secret');
    assert.equal(await win.toasts.count(), 1);
    await win.press('cannot get a new token', 'Enter New Secret');
    await win.answer('Key Secret', 'the-next-marker-secret');
    await win.statusReads(/^\s*Applixure\s*$/);
    await useAndSignOut(applixure, KEY.id);
  });

  it('Axway: signs in, rotates, and says once when the server does not revoke', async () => {
    await win.configure(axway.settings);
    await win.setClientSecret('axway', CLIENT_SECRET);
    await win.signIn('axway', 'grace');
    axway.intercept = ({ path }, response) => path.endsWith('/revoke') && response.writeHead(500).end();
    assert.equal((await useAndSignOut(axway, 'grace')).account.label, 'grace');
    await win.toast('the token may stay valid');
    assert.equal(await win.toasts.count(), 1);
  });

  it('AtHoc: keeps an account per organization, and says when a refresh lacks the secret', async () => {
    await win.configure({ ...athoc.settings, 'applixure.athoc.organization': 'R&D+1' });
    await win.signIn('athoc', 'alan');
    assert.equal(athoc.requests[0].params.acr_values, 'tenant:R&D+1');
    const { id } = await win.consent('athoc', ['athoc.iws.web.api']);
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /No client secret is set/);
    await win.press('AtHoc needs the client secret', 'Set Client Secret');
    await win.answer('Client secret', CLIENT_SECRET);

    await win.configure({ 'applixure.athoc.organization': 'SANDBOX' });
    await win.signIn('athoc', 'alan');
    assert.deepEqual(await win.labels('athoc'), ['alan (R&D+1)', 'alan (SANDBOX)']);
    await win.command('applixure.refresh', { sessionId: id });
    const again = win.command('applixure.signIn', { sessionId: id });
    await win.logIn('alan');
    await again;
    assert.deepEqual(await win.labels('athoc'), ['alan (SANDBOX)', 'alan (R&D+1)']);
    assert.equal(athoc.requests.findLast(({ params }) => params.acr_values).params.acr_values, 'tenant:R&D+1');
    await win.signOut('athoc');
    await revoked(athoc, await useAndSignOut(athoc, 'alan'));
  });
});

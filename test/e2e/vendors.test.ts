import assert from 'node:assert/strict';
import { READ, useEditor } from '../support/fixture.ts';
import { menuReads } from '../support/main-path.ts';
import { CLIENT_SECRET, KEY } from '../support/sandbox/index.ts';

const AWKWARD = 'mårker+/=%41&:secret-é';

describe('each vendor, in the editor', () => {
  let win, applixure, axway;
  useEditor((parts) => ({ win, applixure, axway } = parts));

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

  it('shows nothing of Axway or AtHoc until they are set up', async () => {
    await menuReads(win, ['Sign in with Applixure to use Applixure Account (1)']);
    await win.search('Sign in to');
    await win.row('Sign in to Applixure').waitFor();
    assert.doesNotMatch(await win.box.innerText(), /Axway|AtHoc/);
  });

  it('Applixure: checks an API key before it stores it, and refreshes by repeating the grant', async () => {
    applixure.keys[KEY.id] = AWKWARD;
    await win.signInWithKey({ id: KEY.id, secret: 'not the marker secret' });
    await win.press('The API key is wrong', 'More…');
    await win.dismissDialog('no stray space');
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

  it('Applixure: offers an extension the API key when there is no Application ID, and then gets more scopes with it', async () => {
    // After an earlier account, a consumer that names none gets the key only once the user has picked it.
    await win.signIn();
    await win.signOut('applixure');
    await win.configure({ 'applixure.clientId': null });
    const asked = win.getSession('applixure', READ, { createIfNone: true });
    await win.dialog('Allow');
    await win.choose('Use an API key');
    await win.enterKey(KEY);
    const { account } = await asked;

    const named = await win.consent('applixure', ['users:manage'], { account });
    const unnamed = win.consent('applixure', ['environments:read']);
    await win.box.getByPlaceholder('Which account should the extension use?').press('Enter');
    const implied = await unnamed;
    assert.equal((await applixure.whoami(named.accessToken)).scope, 'users:manage');
    assert.deepEqual({ account: implied.account, scopes: implied.scopes }, { account, scopes: ['environments:read'] });
    await menuReads(win, ['API key sandbox-key (Applixure)']);
  });

  it('Axway: signs in, rotates the refresh token, and warns once when the server does not revoke it', async () => {
    await win.configure(axway.settings);
    await win.setClientSecret('axway', CLIENT_SECRET);
    await win.signIn('axway', 'grace');
    axway.intercept = ({ path }, response) => path.endsWith('/revoke') && response.writeHead(500).end();
    assert.equal((await useAndSignOut(axway, 'grace')).account.label, 'grace');
    await win.toast('the token may stay valid');
    assert.equal(await win.toasts.count(), 1);
  });
});

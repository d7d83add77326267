// The main job in the real editor, on OAuth servers that others wrote, with clientAuthentication at its default.
import assert from 'node:assert/strict';
import { useEditor } from '../../support/fixture.ts';
import { until } from '../../support/until.ts';
import { SCOPE, SECRET } from './oauth/clients.ts';
import { django } from './oauth/django.ts';
import { glewlwyd } from './oauth/glewlwyd.ts';
import { nodeOauth } from './oauth/node-oauth.ts';

const SERVERS = { glewlwyd, 'Django OAuth Toolkit': django, '@node-oauth/oauth2-server': nodeOauth };
const CHANGED = 'n+e/w=%42';

for (const [name, start] of Object.entries(SERVERS)) {
  describe(name, () => {
    let win, server;
    useEditor((parts) => ({ win } = parts));
    before(async () => (server = await start()));
    after(() => server?.stop());

    const configure = (clientId, scopes = server.scopes) =>
      win.configure({
        'applixure.serverUrl': server.serverUrl,
        'applixure.endpoints': server.endpoints,
        'applixure.clientId': clientId,
        'applixure.scopes': scopes,
      });
    const refresh = ({ id }) => win.command('applixure.refresh', { sessionId: id });
    async function logIn(clientId) {
      const tab = await win.browserTab();
      await server.logIn(tab, clientId);
      await tab.getByText('You can close this tab').waitFor();
      await tab.close();
      // A server that names nobody leaves that to the user, and the account that ended is selected.
      const whoSignedIn = win.box.getByPlaceholder('does not say who signed in');
      await until(async () => {
        if (await whoSignedIn.isVisible()) await win.page.keyboard.press('Enter');
        return /^\s*Applixure\s*$/.test(await win.status.innerText());
      });
    }
    async function refreshesTwice() {
      let session = await win.consent('applixure', [SCOPE]);
      for (let round = 0; round < 2; round++) {
        assert.ok(await server.accepts(session.accessToken));
        await refresh(session);
        const next = await win.getSession('applixure', [SCOPE]);
        assert.deepEqual(next.id, session.id);
        assert.notEqual(next.accessToken, session.accessToken);
        session = next;
      }
      assert.ok(await server.accepts(session.accessToken));
      return session;
    }
    async function signsOut() {
      await win.signOut();
      assert.equal(await win.getSession('applixure', [SCOPE]), undefined);
    }

    for (const clientId of ['public', 'confidential']) {
      it(`signs in with a ${clientId} client, and recovers from an expired and a revoked refresh token`, async () => {
        await configure(clientId);
        if (clientId === 'confidential') await win.setClientSecret('applixure', SECRET);
        assert.doesNotMatch(await win.command('applixure.checkConnection'), /FAILED/);
        win.command('applixure.signIn');
        await logIn(clientId);
        const { account } = await refreshesTwice();
        assert.equal(await win.toasts.filter({ hasText: 'did not grant' }).count(), 0);
        await win.clearNotifications();

        for (const end of [server.expireRefreshTokens, server.revokeRefreshTokens]) {
          await end();
          await assert.rejects(refresh(await win.getSession('applixure', [SCOPE])), /rejected|has ended/);
          await win.statusReads('Sign in to Applixure again');
          await win.press(account.label, 'Sign In Again');
          await logIn(clientId);
          assert.deepEqual((await refreshesTwice()).account, account);
        }
        await signsOut();
      });
    }

    it('accepts a changed client secret without a new sign-in', async () => {
      await configure('confidential');
      await win.setClientSecret('applixure', SECRET);
      win.command('applixure.signIn');
      await logIn('confidential');
      const session = await win.consent('applixure', [SCOPE]);
      await server.setSecret('confidential', CHANGED);
      await assert.rejects(refresh(session), /client secret/);
      await win.press('cannot get a new token', 'Set Client Secret');
      await win.answer('Client secret', CHANGED);
      await win.statusReads(/^\s*Applixure\s*$/);
      assert.equal((await refreshesTwice()).id, session.id);
      await server.setSecret('confidential', SECRET);
    });

    it('rejects a mistyped API key, accepts the right one, and later accepts its changed secret', async () => {
      await configure(null, [SCOPE]);
      await win.signInWithKey({ id: 'key', secret: 'mistyped' });
      await win.press('The API key is wrong', 'Enter New Secret');
      await win.enterKey({ id: 'key', secret: SECRET });
      await win.statusReads(/^\s*Applixure\s*$/);
      const session = await refreshesTwice();
      await server.setSecret('key', CHANGED);
      await assert.rejects(refresh(session), /API key is wrong/);
      await win.press('cannot get a new token', 'Enter New Secret');
      await win.answer('Key Secret', CHANGED);
      await win.statusReads(/^\s*Applixure\s*$/);
      await refreshesTwice();
      await signsOut();
    });
  });
}

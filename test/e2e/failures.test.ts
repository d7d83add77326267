import assert from 'node:assert/strict';
import { READ, useEditor } from '../support/fixture.ts';
import { allowTerminal, closeTerminals, openTerminal, type } from '../support/terminal.ts';
import { sleep } from '../support/until.ts';

describe('recovering from a failure', () => {
  let win, applixure;
  useEditor((parts) => ({ win, applixure } = parts));
  const refuse = (grant, status, body = '') =>
    (applixure.intercept = ({ params }, response) =>
      params.grant_type === grant && response.writeHead(status).end(body));

  /** Gives a consumer's session, with a token that has run out. */
  async function expired(signIn) {
    await signIn();
    const session = await win.consent('applixure', READ);
    applixure.lifetime = 1;
    await win.command('applixure.refresh', { sessionId: session.id });
    applixure.lifetime = 3600;
    await sleep(1100);
    return session;
  }

  for (const [option, status, body, headline] of [
    ['createIfNone', 400, '', 'Sign in to Applixure again'],
    ['forceNewSession', 403, '{"message":"expired"}', 'Applixure rejects requests'],
  ]) {
    it(`opens the browser for ${option} after a refresh got ${status} ${body}`, async () => {
      const old = await expired(() => win.signIn());
      refuse('refresh_token', status, body);
      assert.equal(await win.getSession('applixure', READ), undefined);
      await win.statusReads(headline);
      const asked = win.getSession('applixure', READ, { [option]: true });
      await win.dialog('Allow');
      await win.logInAgain();
      const session = await asked;
      assert.deepEqual(
        { account: session.account, accounts: await win.accounts() },
        { account: old.account, accounts: [old.account] },
      );
      assert.ok(await applixure.whoami(session.accessToken));
      await win.statusReads(/^\s*Applixure\s*$/);
    });
  }

  it('restores an ended account through a plain sign-in, with its consent and terminal permission', async () => {
    await win.signIn('applixure', 'ada');
    const { id, account } = await win.consent('applixure', READ);
    await allowTerminal(win);
    await openTerminal(win);
    refuse('refresh_token', 400, '{"error":"invalid_grant"}');
    await assert.rejects(win.command('applixure.refresh', { sessionId: id }), /has ended/);
    assert.match((await type(win, 'applixure token')).err, /has ended.*Sign In Again/);
    const done = win.command('applixure.signIn');
    await win.logIn('ada');
    await win.rows.filter({ hasText: account.label }).filter({ hasText: 'Its session ended' }).click();
    await done;
    assert.deepEqual((await win.getSession('applixure', READ)).account, account);
    assert.equal((await applixure.whoami((await type(win, 'applixure token')).out.trim())).user, 'ada');
    await closeTerminals(win);
  });
});

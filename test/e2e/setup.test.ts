import assert from 'node:assert/strict';
import { CLIENT_SECRET, KEY } from '../support/sandbox/index.ts';
import { READ, useEditor } from '../support/fixture.ts';
import { menuReads } from '../support/main-path.ts';
import { retry, until } from '../support/until.ts';

describe('setup and help', () => {
  let win, applixure, athoc;
  useEditor((parts) => ({ win, applixure, athoc } = parts));
  const button = (name) => win.box.getByRole('button', { name }).click();

  it('guides the user from no settings to a token, and keeps the answers after Back and Escape', async () => {
    await win.configure({ 'applixure.serverUrl': null, 'applixure.clientId': null });
    await win.palette('Applixure: Set Up a Server');
    await win.choose('Applixure', { exact: true });
    await win.answer('The URL of', 'http://auth.example');
    await win.answer('must start with https://', ` ${applixure.url.toUpperCase()}/oauth2/authorize?client_id=x `);
    await win.choose('Set up browser sign-in');
    await win.field('Redirect URI');
    await button('Copy');
    await win.answer('Copied');
    assert.equal(await win.clipboard(), 'http://localhost:54833/callback');
    await (await win.field('Application ID')).fill('sandbox-app');
    await button('Back');
    await win.answer('Redirect URI');
    assert.equal(await (await win.field('Application ID')).inputValue(), 'sandbox-app');
    await win.page.keyboard.press('Escape');
    assert.equal(await win.setting('applixure.serverUrl'), undefined);

    await win.palette('Applixure: Set Up a Server');
    await win.choose('Applixure', { exact: true });
    assert.equal(await (await win.field('The URL of')).inputValue(), applixure.url);
    await win.answer('The URL of');
    await win.choose('Set up browser sign-in');
    for (const prompt of ['Redirect URI', 'Application ID', 'Client secret']) await win.answer(prompt);
    await win.choose('users:manage');
    await win.box.locator('.quick-input-box input').fill('feedback-report:read');
    await win.page.keyboard.press('Enter');
    await win.logIn();
    await win.statusReads(/^\s*Applixure\s*$/);
    assert.deepEqual(await win.setting('applixure.scopes'), ['users:manage', ...READ]);
    assert.equal(await win.setting('applixure.redirectUri'), undefined);
    assert.ok(await applixure.whoami((await win.consent('applixure', READ)).accessToken));
  });

  it('guides the user to a sign-in with an API key', async () => {
    const done = win.command('applixure.configure', { providerId: 'applixure' });
    await win.answer('The URL of');
    await win.choose('Use an API key');
    await win.enterKey(KEY);
    await win.choose('environments:read');
    await button('OK');
    await done;
    assert.deepEqual((await win.consent('applixure')).scopes, ['environments:read']);
    await menuReads(win, ['API key sandbox-key (Applixure)']);
  });

  it('starts the setup when an extension requests a sign-in and no server is configured', async () => {
    const asked = win.getSession('athoc', ['athoc.iws.web.api'], { createIfNone: true });
    await win.dialog('Allow');
    await win.answer('The URL of', `${athoc.url}/`);
    await win.answer('Redirect URI');
    await win.answer('Client ID', 'sandbox-confidential');
    await win.answer('Client secret', CLIENT_SECRET);
    await win.answer('Organization code', 'SANDBOX');
    await win.logIn('alan');
    assert.equal((await athoc.whoami((await asked).accessToken)).user, 'alan');
    const { id, account } = await win.consent('athoc', ['athoc.iws.web.api']);
    assert.equal(account.label, 'alan (SANDBOX)');
    assert.equal(await win.setting('applixure.athoc.redirectUri'), 'http://localhost:54833/callback/athoc');
    await win.command('applixure.refresh', { sessionId: id });
    await menuReads(win, ['alan (SANDBOX) (BlackBerry AtHoc)', 'Sign in with Applixure to use Applixure Account (1)']);
    const { accessToken } = await win.getSession('athoc', ['athoc.iws.web.api']);
    await win.signOut('athoc');
    await until(async () => !(await athoc.whoami(accessToken)));
  });

  it('turns the signed-out prompt and badge off and on without a reload', async () => {
    await win.configure({ 'applixure.showSignInPrompt': false });
    await win.status.waitFor({ state: 'hidden' });
    await win.badgeShows(false);
    await menuReads(win, []);
    await win.configure({ 'applixure.showSignInPrompt': null });
    await win.statusReads('Sign in to Applixure');
    await win.badgeShows(true);
  });

  it('hides commands that cannot apply', async () => {
    const offered = async () => {
      await win.search('Applixure: ');
      await win.row('Check Connection').waitFor();
      // The palette draws only the rows that fit. Up from the first row goes to the last.
      const top = await win.box.innerText();
      await win.page.keyboard.press('ArrowUp');
      const bottom = await win.box.innerText();
      await win.page.keyboard.press('Escape');
      return top + bottom;
    };
    assert.doesNotMatch(await offered(), /Applixure: (Sign Out|Refresh|Copy|Paste)/);
    await win.signInWithKey(KEY);
    await retry(async () => assert.match(await offered(), /Applixure: Sign Out/));
  });

  it("starts the sign-in from the walkthrough's button, and ticks each step when it is done", async () => {
    await win.configure({ 'applixure.clientId': null });
    await win.command('resetGettingStartedProgress');
    await win.command('workbench.action.openWalkthrough', 'aas-tools.applixure-auth#start');
    await win.page.locator('.gettingStartedContainer').getByText('Sign in to Applixure').click();
    await win.choose('Use an API key');
    await win.enterKey(KEY);
    const ticked = (step) => win.page.locator(`[data-done-step-id$="#${step}"].complete`).waitFor();
    await ticked('sign-in');
    win.command('applixure.allowTerminal');
    await win.dialog('Allow');
    await ticked('terminal');
    await win.command('workbench.action.closeAllEditors');
  });
});

import { Workbench } from './workbench.ts';

/** A window, with the steps that a user takes in this extension. */
export class Window extends Workbench {
  /** Agrees to open the external site, and gives the tab. */
  async browserTab() {
    // Asked once the provider has had several accounts, so it depends on the tests before.
    const whichAccount = this.box.getByPlaceholder('Which account should the extension use?');
    const externalSite = this.page.locator('.monaco-dialog-box').getByRole('button', { name: 'Open', exact: true });
    await this.page.bringToFront();
    await whichAccount.or(externalSite).filter({ visible: true }).first().waitFor();
    if (await whichAccount.isVisible()) await this.rows.first().click();
    const [tab] = await Promise.all([this.page.context().waitForEvent('page'), this.dialog('Open')]);
    return tab;
  }

  /** Closes the sign-in page unused. Chromium can lose a request to close a tab that is still navigating. */
  async abandonTab() {
    const tab = await this.browserTab();
    await tab.getByLabel('User name').waitFor();
    await tab.close();
  }

  /** Logs in and consents in the sandbox. Gives the tab, at wherever the sandbox sent it. */
  async logIn(user = 'demo', button = 'Allow') {
    const tab = await this.browserTab();
    await tab.getByLabel('User name').fill(user);
    await tab.getByRole('button', { name: 'Log in' }).click();
    await Promise.all([
      tab.waitForResponse((response) => response.headers().location?.includes('state=')),
      tab.getByRole('button', { name: button }).click({ noWaitAfter: true }),
    ]);
    await this.page.bringToFront();
    return tab;
  }

  /** Logs in, and presses Enter at the question who that was. */
  async logInAgain(user = 'demo') {
    await this.logIn(user);
    await this.box.getByPlaceholder('does not say who signed in').press('Enter');
  }

  /** Gives the label of the newest account. */
  async signIn(providerId = 'applixure', user = 'demo') {
    const done = this.command('applixure.signIn', { providerId });
    const tab = await this.logIn(user);
    await done;
    await tab.close();
    return (await this.labels(providerId)).at(-1);
  }

  /** Adds a person to a server that names nobody, beside those who are signed in. */
  async addPerson(user, name) {
    const done = this.command('applixure.manageAccounts', { providerId: 'applixure' });
    await this.choose('Add an account');
    await this.choose('Sign in with the browser');
    await this.logIn(user);
    await this.choose('Another account…');
    await this.answer('A name for this account', name);
    await done;
  }

  /** Picks an account in the list, then one of its actions. */
  async accountAction(label, action) {
    this.command('applixure.manageAccounts');
    await this.choose(label, { exact: true });
    await this.box.getByPlaceholder('What do you want to do?').waitFor();
    await this.choose(action);
  }

  async forgetAll() {
    const done = this.command('applixure.forgetAll');
    await this.dialog('Forget All');
    await done;
  }

  /** As when the keyring does not keep them. A browser holds its secrets in the site's data. */
  async loseSecrets({ server }) {
    const address = this.page.url();
    const pid = await this.run(() => process.pid);
    await this.page.goto(`${server.url}/healthz`);
    // The page's farewell to the server can get lost, and its extensions would then run on with the old secrets.
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
    await this.page.evaluate('localStorage.clear()');
    await this.load(address);
  }

  /** After `loseSecrets`. */
  async startAfresh() {
    await this.press('cannot open the stored accounts', 'Start Afresh…');
    await this.dialog('Start Afresh');
    await this.statusReads('Sign in to Applixure');
  }

  setting(name) {
    return this.run((vscode, key) => vscode.workspace.getConfiguration().inspect(key).globalValue, name);
  }

  async enterKey({ id, secret }) {
    await this.answer('Key ID', id);
    await this.answer('Key Secret', secret);
  }

  async signInWithKey(key, providerId = 'applixure') {
    const done = this.command('applixure.signInWithApiKey', { providerId });
    await this.enterKey(key);
    await done;
  }

  /** For a server's first sign-in, when its settings name an API at another origin. */
  async signInWithKeyAndTrust(key, providerId = 'applixure') {
    const done = this.signInWithKey(key, providerId);
    await this.dialog('Trust');
    await done;
  }

  async setClientSecret(providerId, secret) {
    const done = this.command('applixure.setClientSecret', { providerId });
    await this.answer('Client secret', secret);
    await done;
  }

  /** Signs out the provider's first account. */
  async signOut(providerId = 'applixure') {
    const several = (await this.accounts(providerId)).length > 1;
    const done = this.command('applixure.signOut', { providerId });
    if (several) await this.rows.first().click();
    await this.dialog('Sign Out');
    await done;
  }
}

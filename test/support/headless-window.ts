// A window's flows against real sandboxes, with no editor. Its steps have the names of those in window.ts.
import assert from 'node:assert/strict';
import { TerminalPermission } from '../../src/extension/terminal/permission.ts';
import { startServices } from './headless.ts';
import { assertNotIn, markersOf } from './leaks.ts';
import { dialects } from './sandbox/dialects.ts';
import { startSandbox } from './sandbox/index.ts';
import { logIn } from './sandbox/log-in.cjs';
import { startFlows } from './simulation/editor.ts';
import { sleep, until } from './until.ts';

export const READ = ['feedback-report:read'];
const PATIENCE_MS = 15_000;

class HeadlessWindow {
  constructor(settings, parts) {
    const { services, store, folder } = parts;
    const permission = new TerminalPermission(() => 'work', store);
    Object.assign(this, { settings, permission }, parts, startFlows(services, { folder, permission }));
  }

  async see(find) {
    try {
      return await until(find, PATIENCE_MS, 5);
    } catch {
      return assert.fail(`Never saw ${find}, but: ${this.editor.shown.slice(-3).join('\n')}`);
    }
  }

  command(name, argument = undefined) {
    const result = this.commands.run(name, argument);
    result.catch((error) => this.editor.shown.push(error.message));
    return result;
  }

  provider(providerId) {
    return this.providers.find(({ config }) => config.vendor.id === providerId);
  }

  /** What the provider answers an extension that asks silently. */
  async getSession(providerId, scopes = [], account = undefined) {
    const [session] = await this.provider(providerId).answer.get(scopes, account?.id);
    return session;
  }

  createSession(providerId, scopes) {
    return this.commands.signInFlowOf(providerId).forConsumer(scopes);
  }

  async accounts(providerId = 'applixure') {
    const sessions = await this.provider(providerId).sessions.list();
    return [...new Map(sessions.map(({ account }) => [account.id, account])).values()];
  }

  async labels(providerId) {
    return (await this.accounts(providerId)).map(({ label }) => label);
  }

  /** A null value removes the setting. As in the editor, each takes a moment. */
  async configure(settings) {
    for (const [name, value] of Object.entries(settings)) await this.writeSetting(name, value ?? undefined);
    await sleep(20);
  }

  row(text) {
    return this.see(() => this.editor.row(text));
  }

  async choose(text) {
    const row = await this.row(text);
    this.editor.box.click(row);
  }

  /** The box whose prompt or placeholder has this text. */
  field(text) {
    return this.see(() => {
      const { box } = this.editor;
      return `${box?.message} ${box?.placeholder}`.includes(text) && box;
    });
  }

  async answer(prompt, value = undefined) {
    const box = await this.field(prompt);
    if (value !== undefined) box.type(value);
    box.enter();
  }

  async acceptScopes() {
    (await this.see(() => this.editor.box?.ticked && this.editor.box)).enter();
  }

  async dialog(button) {
    (await this.see(() => this.editor.modal)).press(button);
  }

  toast(text) {
    return this.see(() => this.editor.toast(text));
  }

  async press(toastText, button) {
    (await this.toast(toastText)).press(button);
  }

  success(text) {
    return this.see(() => this.editor.successes.some((each) => each.includes(text)));
  }

  statusReads(text) {
    return this.see(() => this.status()?.text === text);
  }

  clickStatus() {
    this.ui.runOneOf('Status', this.status().actions);
  }

  /** The address that was opened in the browser. */
  async browserTab() {
    await this.see(() => this.editor.pages.length);
    return this.editor.pages.pop();
  }

  /** Gives the address that the browser ends at. A `vscode://` link is delivered. */
  async logIn(user = 'demo') {
    const callback = new URL(await logIn(await this.browserTab(), user));
    if (callback.protocol === 'vscode:')
      await this.browser.handleUri({ path: callback.pathname, query: decodeURIComponent(callback.search.slice(1)) });
    return callback;
  }

  async signIn(providerId = 'applixure', user = 'demo') {
    const done = this.command('applixure.signIn', { providerId });
    await this.logIn(user);
    await done;
    return (await this.labels(providerId)).at(-1);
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

  async setClientSecret(providerId, secret) {
    const done = this.command('applixure.setClientSecret', { providerId });
    await this.answer('Client secret', secret);
    await done;
  }

  async accountAction(label, action) {
    this.command('applixure.manageAccounts');
    await this.choose(label);
    await this.field('What do you want to do?');
    await this.choose(action);
  }

  /** Gets a live token, refreshes it twice, signs out, and gives the last session. */
  async useAndSignOut(sandbox, user) {
    const { vendor: providerId } = sandbox;
    let session = await this.getSession(providerId);
    for (let round = 0; round < 2; round++) {
      await this.command('applixure.refresh', { sessionId: session.id });
      const renewed = await this.getSession(providerId);
      assert.notEqual(renewed.accessToken, session.accessToken);
      assert.deepEqual([renewed.id, (await sandbox.whoami(renewed.accessToken)).user], [session.id, user]);
      session = renewed;
    }
    const done = this.command('applixure.signOut', { providerId });
    await this.dialog('Sign Out');
    await done;
    assert.deepEqual([await this.labels(providerId), sandbox.reuses], [[], 0]);
    return session;
  }

  async forgetAll() {
    const done = this.command('applixure.forgetAll');
    await this.dialog('Forget All');
    await done;
  }
}

/** Gives each test of the enclosing suite a new window, with only Applixure set up. No secret may show in it. */
export function useHeadlessWindow(receive) {
  const sandboxes = {};
  let win;
  before(async () => {
    for (const vendor of Object.keys(dialects)) sandboxes[vendor] = await startSandbox(vendor);
  });
  beforeEach(async () => {
    const settings = { ...sandboxes.applixure.settings };
    win = new HeadlessWindow(settings, await startServices(settings));
    await Promise.all(win.providers.map(({ sessions }) => sessions.list()));
    receive({ win, ...sandboxes });
  });
  afterEach(async () => {
    win.browser.dispose();
    const markers = Object.values(sandboxes).flatMap(markersOf);
    for (const sandbox of Object.values(sandboxes)) sandbox.reset();
    await Promise.all(win.providers.map(({ refresher }) => refresher.settled()));
    await win.stop();
    const said = [...win.editor.shown, ...win.logged, JSON.stringify(win.settings)];
    assertNotIn([['the screen, log and settings', Buffer.from(said.join('\n'))]], markers);
  });
  after(() => Promise.all(Object.values(sandboxes).map((sandbox) => sandbox.stop())));
}

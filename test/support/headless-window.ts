// The scripted user on the real clock, against real sandboxes.
import assert from 'node:assert/strict';
import { TerminalPermission } from '../../src/extension/terminal/permission.ts';
import { startServices } from './headless.ts';
import { assertNotIn, markersOf } from './leaks.ts';
import { dialects } from './sandbox/dialects.ts';
import { startSandbox } from './sandbox/index.ts';
import { logIn } from './sandbox/log-in.cjs';
import { ScriptedUser } from './scripted-user.ts';
import { sleep } from './until.ts';

export const READ = ['feedback-report:read'];

class HeadlessWindow extends ScriptedUser {
  constructor(settings, parts) {
    const { services, store, folder } = parts;
    const permission = new TerminalPermission(() => 'work', store);
    super(services, { folder, permission, pass: sleep, settleMs: 0, patienceMs: 15_000 });
    Object.assign(this, { settings }, parts);
  }

  provider(providerId) {
    return this.providers.find(({ config }) => config.vendor.id === providerId);
  }

  /** What the provider answers an extension that asks silently. */
  async getSession(providerId, scopes = [], account = undefined) {
    const [session] = await this.provider(providerId).providerSessions.get(scopes, account?.id);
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

  async acceptScopes() {
    (await this.see(() => this.editor.box?.ticked && this.editor.box)).enter();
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

  /** Gets a live token, refreshes it twice, signs out, and gives the last session. */
  async useAndSignOut(sandbox, user) {
    const { vendor: providerId } = sandbox;
    let session = await this.getSession(providerId);
    for (let round = 0; round < 2; round++) {
      await this.command('applixure.refresh', { sessionId: session.id });
      const renewed = await this.getSession(providerId);
      assert.notEqual(renewed.accessToken, session.accessToken);
      assert.deepEqual(
        { id: renewed.id, user: (await sandbox.whoami(renewed.accessToken)).user },
        { id: session.id, user },
      );
      session = renewed;
    }
    const done = this.command('applixure.signOut', { providerId });
    await this.dialog('Sign Out');
    await done;
    assert.deepEqual({ labels: await this.labels(providerId), reuses: sandbox.reuses }, { labels: [], reuses: 0 });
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

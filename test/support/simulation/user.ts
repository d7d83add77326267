// A person at a simulated window. Each step waits, in simulated time, for what it needs to be on screen.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { startFlows } from './editor.ts';
import { terminalIn } from './terminal.ts';

// Simulated time would not wait for the thread that works out a PKCE challenge.
const digest = crypto.subtle.digest.bind(crypto.subtle);
crypto.subtle.digest = async (name, data) =>
  name === 'SHA-256' && data instanceof Uint8Array
    ? Uint8Array.from(createHash('sha256').update(data).digest()).buffer
    : digest(name, data);

const PATIENCE_MS = 5_000;

export class User {
  constructor(win, workspace = 'work') {
    const terminal = terminalIn(win, workspace);
    const { permission } = terminal;
    Object.assign(this, { win, terminal, world: win.world });
    Object.assign(this, startFlows([win.services], { folder: win.folder, permission }));
  }

  async see(find) {
    for (let waited = 0; !find(); waited += 20) {
      assert.ok(waited < PATIENCE_MS, `Never saw ${find}, but: ${this.editor.shown.slice(-3).join('\n')}`);
      await this.world.pass(20);
    }
    return find();
  }

  /** Long enough for whatever was started to end, or to ask something. */
  pause(ms = 500) {
    return this.world.pass(ms);
  }

  command(name, argument = undefined) {
    return this.commands.run(`applixure.${name}`, argument);
  }

  async choose(text) {
    const row = await this.see(() => this.editor.row(text));
    this.editor.box.click(row);
    await this.pause();
  }

  async answer(message, text = undefined) {
    const box = await this.see(() => this.editor.box?.message?.includes(message) && this.editor.box);
    if (text !== undefined) box.type(text);
    await this.enter();
  }

  async enter() {
    (await this.see(() => this.editor.box)).enter();
    await this.pause();
  }

  /** Gives the modal's text. */
  async dialog(button) {
    const { text, press } = await this.see(() => this.editor.modal);
    press(button);
    await this.pause();
    return text;
  }

  /** Gives the notification's text. */
  async press(toastText, button) {
    const { text, press } = await this.see(() => this.editor.toast(toastText));
    press(button);
    await this.pause();
    return text;
  }

  /** Comes back from the sign-in page as this person, and gives the page's address. */
  async logIn(person) {
    await this.see(() => this.editor.pages.length);
    const page = new URL(this.editor.pages.pop());
    this.world.server.nonce = page.searchParams.get('nonce') ?? undefined;
    this.browser.handleUri({ path: '/callback', query: `code=${person}&state=${page.searchParams.get('state')}` });
    await this.pause();
    return page;
  }

  async accountAction(label, action) {
    this.command('manageAccounts');
    await this.choose(label);
    await this.choose(action);
  }

  /** Runs `applixure api`. Gives "person at host" for a call that was sent, or else the exit code and message. */
  async call(...args) {
    const { requests } = this.terminal.api;
    const before = requests.length;
    this.lastCall = await this.world.run(this.terminal.applixure('api', ...args));
    if (requests.length === before) return `${this.lastCall.code}: ${this.lastCall.err}`;
    const { url, headers } = requests.at(-1);
    const { code } = this.lastCall;
    return `${this.world.server.personOf(headers.authorization.slice(7))} at ${new URL(url).host}${code ? `, then ${code}` : ''}`;
  }
}

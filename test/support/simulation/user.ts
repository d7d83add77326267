// The scripted user at a simulated window, in simulated time.
import { createHash } from 'node:crypto';
import { ScriptedUser } from '../scripted-user.ts';
import { terminalIn } from './terminal.ts';

// Simulated time would not wait for the thread that works out a PKCE challenge.
const digest = crypto.subtle.digest.bind(crypto.subtle);
crypto.subtle.digest = async (name, data) =>
  name === 'SHA-256' && data instanceof Uint8Array
    ? Uint8Array.from(createHash('sha256').update(data).digest()).buffer
    : digest(name, data);

export class User extends ScriptedUser {
  constructor(win, workspace = 'work') {
    const { world, services, folder } = win;
    const terminal = terminalIn(win, workspace);
    const pass = (ms) => world.pass(ms);
    super([services], { folder, permission: terminal.permission, pass, settleMs: 500, patienceMs: 5000 });
    Object.assign(this, { win, terminal, world });
  }

  /** Comes back from the sign-in page as this person, and gives the page's address. */
  async logIn(person) {
    const page = new URL(await this.browserTab());
    this.world.server.nonce = page.searchParams.get('nonce') ?? undefined;
    this.browser.handleUri({ path: '/callback', query: `code=${person}&state=${page.searchParams.get('state')}` });
    await this.pause();
    return page;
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

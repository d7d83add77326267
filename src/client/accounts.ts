// Tracks the accounts that the calling extension knows about, and reports when they change.
import type { AccountDescription } from '../core/accounts/description.ts';
import type { RejectingApis } from '../core/api/refresh-limit.ts';
import { Emitter } from '../core/base/emitter.ts';
import { vendors } from '../core/servers/index.ts';
import { ApplixureError } from './error.ts';
import type { Host, HostSession, SessionOptions } from './host.ts';
import type { AccountRef } from './options.ts';

const DESCRIBE = 'applixure.describeAccounts';
/**
 * This command exists from version 0.7 on, so it shows that a suitable extension is installed. `vscode.extensions`
 * cannot see other extension hosts.
 */
export const ADD_ACCOUNT = 'applixure.addAccount';
const INSTALL = 'Install the extension Applixure Account (aas-tools.applixure-auth), version 0.7 or later.';

export class ClientAccounts {
  readonly changed = new Emitter();
  /** The APIs that reject an account's tokens, by account id. */
  readonly refusingApis = new Map<string, RejectingApis>();
  private isInstalled = false;
  /** The account list is cached until the next change event, so that a request costs only one `getSession` call. */
  private known?: Promise<AccountDescription[]>;
  /** The account list that the listeners were last told about. */
  private announced?: string;
  /** Maps an account id to the scopes for which this extension was last denied a session. */
  private readonly refused = new Map<string, readonly string[]>();

  constructor(readonly host: Host) {
    host.onDidChangeSessions((providerId) => {
      if (!vendors.some(({ id }) => id === providerId)) return;
      this.forget();
      this.announceChange().catch(() => undefined);
    });
  }

  /** Asks the extension for its accounts. That shows nothing and sends no request. */
  async describe(providerId?: string): Promise<AccountDescription[]> {
    // This call also activates Applixure Account, so its commands are checked only afterwards.
    const [result] = await Promise.allSettled([
      this.host.executeCommand<AccountDescription[]>(DESCRIBE, { providerId }),
    ]);
    this.isInstalled ||= (await this.host.getCommands()).includes(ADD_ACCOUNT);
    if (!this.isInstalled) throw new ApplixureError('not-allowed', INSTALL);
    if (result.status === 'rejected') throw new ApplixureError('unreachable', (result.reason as Error).message);
    return result.value;
  }

  forget(): void {
    this.known = undefined;
  }

  async all(): Promise<AccountDescription[]> {
    this.known ??= this.describe();
    try {
      const accounts = await this.known;
      this.announced ??= JSON.stringify(accounts);
      return accounts;
    } catch (error) {
      this.forget();
      throw error;
    }
  }

  /** Returns the account. Throws if it does not exist or if its server is missing from the settings. */
  async find({ providerId, id }: AccountRef): Promise<AccountDescription> {
    const isIt = (account: AccountDescription) => account.providerId === providerId && account.id === id;
    // The change event for a new account may not have arrived yet.
    if (!(await this.all()).some(isIt)) this.forget();
    const account = (await this.all()).find(isIt);
    if (!account) throw new ApplixureError('ended', 'The account has been signed out. Choose an account again.');
    if (account.inUse) return account;
    const fix = 'Run "Applixure: Manage Accounts".';
    throw new ApplixureError('not-allowed', `The settings no longer contain the server of ${account.label}. ${fix}`);
  }

  /**
   * Returns a session of exactly this account. VS Code returns another account's session if someone else signs in and
   * the user keeps that sign-in.
   */
  async sessionOf(ref: AccountRef, scopes: readonly string[], isInteractive = false): Promise<HostSession> {
    const account = await this.find(ref);
    const { providerId, id, label } = account;
    let session = await this.silentSession(account, scopes).catch((error: Error) => {
      throw new ApplixureError('unreachable', error.message);
    });
    if (session?.account.id !== id) this.refused.set(id, scopes);
    if (session?.account.id !== id && isInteractive)
      session = await this.askForSession(providerId, scopes, { id, label });
    if (session?.account.id !== id) throw await this.whyNoSession(ref);
    this.noteAllowed(id);
    return session;
  }

  async whyNoSession(ref: AccountRef): Promise<ApplixureError> {
    this.forget();
    const { label, state, problem } = await this.find(ref);
    if (state === 'ended') return new ApplixureError('ended', `The session of ${label} has ended. Sign in again.`);
    return new ApplixureError(
      'not-allowed',
      problem ?? `This extension may not use ${label} yet, or not with these scopes.`,
    );
  }

  /** Resolves with undefined if the user cancels or declines. A sign-in that failed has been shown to them already. */
  async askForSession(
    providerId: string,
    scopes: readonly string[],
    account?: SessionOptions['account'],
  ): Promise<HostSession | undefined> {
    try {
      return await this.host.getSession(providerId, scopes, { account, createIfNone: true });
    } catch {
      return undefined;
    }
  }

  private async silentSession({ providerId, id, label }: AccountDescription, scopes: readonly string[]) {
    return this.host.getSession(providerId, scopes, { account: { id, label }, silent: true });
  }

  private noteAllowed(accountId: string): void {
    if (this.refused.delete(accountId)) this.changed.fire();
  }

  private async announceChange(): Promise<void> {
    const before = this.announced;
    const accounts = await this.all();
    const now = JSON.stringify(accounts);
    const isNews = before === undefined || now !== this.announced;
    this.announced = now;
    if (isNews) this.changed.fire();
    // The list does not include consent, so the only way to notice new consent is to ask for a session again.
    for (const account of accounts) {
      const scopes = this.refused.get(account.id);
      const session = scopes && (await this.silentSession(account, scopes).catch(() => undefined));
      if (session?.account.id === account.id) this.noteAllowed(account.id);
    }
  }
}

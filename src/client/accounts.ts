// What this extension knows of the accounts, and when that changes.
import * as vscode from 'vscode';
import type { AccountDescription } from '../core/accounts/description.ts';
import { vendors } from '../core/servers/index.ts';
import { ApplixureError } from './error.ts';
import type { AccountRef } from './options.ts';

const DESCRIBE = 'applixure.describeAccounts';
/** It came with 0.6. Commands show an extension in any host, while `vscode.extensions` shows only this one's. */
const NEWEST_COMMAND = 'applixure.trustAddresses';
const INSTALL = 'Install the extension Applixure Account (aas-tools.applixure-auth), version 0.6 or later.';

let isInstalled = false;

/** It shows nothing and sends nothing. */
export async function describeAccounts(providerId?: string): Promise<AccountDescription[]> {
  // This also activates the extension, so its commands are looked at afterwards.
  const [result] = await Promise.allSettled([
    vscode.commands.executeCommand<AccountDescription[]>(DESCRIBE, { providerId }),
  ]);
  isInstalled ||= (await vscode.commands.getCommands(true)).includes(NEWEST_COMMAND);
  if (!isInstalled) throw new ApplixureError('not-allowed', INSTALL);
  if (result.status === 'rejected') throw new ApplixureError('unreachable', (result.reason as Error).message);
  return result.value;
}

async function silentSession({ providerId, id, label }: AccountDescription, scopes: readonly string[]) {
  return vscode.authentication.getSession(providerId, scopes, { account: { id, label }, silent: true });
}

class Accounts {
  readonly changed = new vscode.EventEmitter<void>();
  /** Kept until the next event, so that a request costs only its `getSession`. */
  private known?: Promise<AccountDescription[]>;
  /** The list as the listeners last heard of it. */
  private announced?: string;
  /** By account id: the scopes for which this extension last got no session. */
  private readonly refused = new Map<string, readonly string[]>();

  constructor() {
    vscode.authentication.onDidChangeSessions(({ provider }) => {
      if (!vendors.some(({ id }) => id === provider.id)) return;
      this.forget();
      this.announceChange().catch(() => undefined);
    });
  }

  forget(): void {
    this.known = undefined;
  }

  async all(): Promise<AccountDescription[]> {
    this.known ??= describeAccounts();
    try {
      const accounts = await this.known;
      this.announced ??= JSON.stringify(accounts);
      return accounts;
    } catch (error) {
      this.forget();
      throw error;
    }
  }

  /** Throws unless the account is there, with its server in the settings. */
  async find({ providerId, id }: AccountRef): Promise<AccountDescription> {
    const isIt = (account: AccountDescription) => account.providerId === providerId && account.id === id;
    // The event for a new account may not have arrived yet.
    if (!(await this.all()).some(isIt)) this.forget();
    const account = (await this.all()).find(isIt);
    if (!account) throw new ApplixureError('ended', 'The account has been signed out. Choose an account again.');
    if (account.inUse) return account;
    const fix = 'Run "Applixure: Manage Accounts".';
    throw new ApplixureError('not-allowed', `The settings no longer have the server of ${account.label}. ${fix}`);
  }

  /** Never another account's, which VS Code gives when someone else signs in and the user keeps that. */
  async sessionOf(
    ref: AccountRef,
    scopes: readonly string[],
    isInteractive = false,
  ): Promise<vscode.AuthenticationSession> {
    const account = await this.find(ref);
    const { providerId, id, label } = account;
    let session = await silentSession(account, scopes).catch((error: Error) => {
      throw new ApplixureError('unreachable', error.message);
    });
    if (session?.account.id !== id) this.refused.set(id, scopes);
    if (session?.account.id !== id && isInteractive) session = await askForSession(providerId, scopes, { id, label });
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
    // Consent is not in the list, so it shows only by asking again.
    for (const account of accounts) {
      const scopes = this.refused.get(account.id);
      const session = scopes && (await silentSession(account, scopes).catch(() => undefined));
      if (session?.account.id === account.id) this.noteAllowed(account.id);
    }
  }
}

/** Undefined if the user cancels or declines. A sign-in that failed has been shown to them already. */
export async function askForSession(
  providerId: string,
  scopes: readonly string[],
  account?: vscode.AuthenticationSessionAccountInformation,
): Promise<vscode.AuthenticationSession | undefined> {
  try {
    return await vscode.authentication.getSession(providerId, scopes, { account, createIfNone: true });
  } catch {
    return undefined;
  }
}

let instance: Accounts | undefined;

/** Made on first use, so that importing the package does nothing. */
export function accounts(): Accounts {
  instance ??= new Accounts();
  return instance;
}

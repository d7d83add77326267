// Manages account labels. VS Code keeps an extension's consent by label, even after a sign-out. Giving a label to
// another account therefore passes the consent on, and only the user may decide to do that.
import { digest } from '../base/crypto.ts';
import { Failure } from '../base/failure.ts';
import { foldCase, plainText, shorten, trimPasted } from '../base/text.ts';
import type { Server } from '../servers/server.ts';
import { StateStore } from '../store/state-store.ts';
import type { State } from '../store/state.ts';
import { findAccount } from './edits.ts';
import type { Account } from './session.ts';

const LABEL_LENGTH = 64;

export function withNumber(name: string, count: number): string {
  return count > 1 ? `${name} ${count}` : name;
}

/**
 * Builds a default label. It includes the organization and any additional server, because VS Code's Accounts menu shows
 * only the label.
 */
export function defaultLabel(server: Pick<Server, 'vendor' | 'organization' | 'entryName'>, name = ''): string {
  const shown = shorten(plainText(name), LABEL_LENGTH) || `${server.vendor.label} account`;
  const place = [server.organization, server.entryName].filter(Boolean).join(', ');
  return place ? plainText(`${shown} (${place})`) : shown;
}

/**
 * Validates a name that the user typed. A name that would have to be changed is rejected, and is never changed
 * silently.
 */
export function checkLabel(name: string): void {
  const refuse = (why: string) => new Failure('input', why);
  if (name.length > LABEL_LENGTH) throw refuse(`Use at most ${LABEL_LENGTH} characters.`);
  if (name.startsWith('-'))
    throw refuse('A name cannot start with "-", because --account would mistake it for a flag.');
  if (/[\]$]\(/.test(name))
    throw refuse('Put a space before the "(". VS Code would show this name as a link or an icon.');
  if (plainText(trimPasted(name)) !== name)
    throw refuse('This name has an invisible character, or two spaces in a row. Type it again.');
}

export function labelHash(spelling: string): string {
  return digest(spelling).slice(0, 16);
}

/** The labels of one provider's accounts. No two accounts have the same label, ignoring letter case. */
export class Labels {
  constructor(
    private readonly state: State,
    private readonly providerId: string,
  ) {}

  /**
   * True if the provider has ever had more than one account, in which case an extension may have chosen an account that
   * is now missing.
   */
  get hasHadSeveral(): boolean {
    return new Set(Object.entries(this.owners).map(([hash, owner]) => owner || hash)).size > 1;
  }

  /** Returns true if this account was the last owner of some label. */
  remembers(id: string): boolean {
    return Object.values(this.owners).includes(id);
  }

  /**
   * Returns the id of the label's last owner, "" if that account can never sign in again, or undefined if the label is
   * new.
   */
  lastOwner(label: string): string | undefined {
    return this.owners[labelHash(foldCase(label))] ?? this.owners[labelHash(label)];
  }

  /** Returns false if the label once belonged to another account. Throws if another account has it now. */
  isFreeFor({ id, label }: Account): boolean {
    const holders = this.holdersOf(label);
    if (holders.includes(id)) return true;
    if (holders.length) throw new Failure('input', 'Another account has that name.', 'Choose a new one.');
    return [undefined, id].includes(this.lastOwner(label));
  }

  /** Returns the first of "name", "name 2" and so on that no other account has ever had. */
  firstFree(id: string, name: string): string {
    for (let count = 1; ; count++) {
      const label = withNumber(name, count);
      if ([undefined, id].includes(this.lastOwner(label))) return label;
    }
  }

  /** Records that the account has this label, and returns the label. Throws if another account has it. */
  give(account: Account): string {
    this.isFreeFor(account);
    this.state.labelOwners[this.providerId] = { ...this.owners, [labelHash(foldCase(account.label))]: account.id };
    return account.label;
  }

  private get owners(): Record<string, string> {
    return this.state.labelOwners[this.providerId] ?? {};
  }

  private holdersOf(label: string): string[] {
    const servers = Object.values(this.state.servers).filter(({ providerId }) => providerId === this.providerId);
    const accounts = servers.flatMap((server) => Object.entries(server.accounts));
    return accounts.filter(([, account]) => foldCase(account.label) === foldCase(label)).map(([id]) => id);
  }
}

/**
 * Renames an account. Resolves to false if the label once belonged to another account and the user has not agreed to
 * reuse it.
 */
export function renameAccount(store: StateStore, renamed: Account, hasAgreed = false): Promise<boolean> {
  return store.update((state) => {
    const found = findAccount(state, renamed.id);
    if (!found) throw new Failure('refused', 'That account was signed out in the meantime.', 'Sign in again.');
    const labels = new Labels(state, found.server.providerId);
    if (!labels.isFreeFor(renamed) && !hasAgreed) return false;
    found.account.label = labels.give(renamed);
    return true;
  });
}

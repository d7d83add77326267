// VS Code keeps an extension's consent by label, even after a sign-out. So a label that passes to another account
// passes that consent on, which only the user may decide.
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

/** VS Code's Accounts menu shows only the label, so that names the organization and a further server. */
export function defaultLabel(server: Pick<Server, 'vendor' | 'organization' | 'entryName'>, name = ''): string {
  const shown = shorten(plainText(name), LABEL_LENGTH) || `${server.vendor.label} account`;
  const place = [server.organization, server.entryName].filter(Boolean).join(', ');
  return place ? plainText(`${shown} (${place})`) : shown;
}

/** A name that the user types is never changed silently, so one that would need a change is refused. */
export function checkLabel(name: string): void {
  const refuse = (why: string) => new Failure('input', why);
  if (name.length > LABEL_LENGTH) throw refuse(`Use at most ${LABEL_LENGTH} characters.`);
  if (name.startsWith('-')) throw refuse('A name cannot start with "-", which --account would take for a flag.');
  if (/[\]$]\(/.test(name))
    throw refuse('Put a space before the "(". VS Code would show this name as a link or an icon.');
  if (plainText(trimPasted(name)) !== name)
    throw refuse('This name has an invisible character, or two spaces in a row. Type it again.');
}

export function labelHash(spelling: string): string {
  return digest(spelling).slice(0, 16);
}

/** One provider's labels in a state. No two accounts have the same one, in any letter case. */
export class Labels {
  constructor(
    private readonly state: State,
    private readonly providerId: string,
  ) {}

  /** Whether the provider has had more than one account, so that an extension may have chosen one that is missing. */
  get hasHadSeveral(): boolean {
    return new Set(Object.entries(this.owners).map(([hash, owner]) => owner || hash)).size > 1;
  }

  /** Whether some label was last had by this account. */
  remembers(id: string): boolean {
    return Object.values(this.owners).includes(id);
  }

  /** The account that had it last, "" if that one cannot come back, or undefined if it is new. */
  lastOwner(label: string): string | undefined {
    return this.owners[labelHash(foldCase(label))] ?? this.owners[labelHash(label)];
  }

  /** Throws if another account has the label. False if another one once had it. */
  isFreeFor({ id, label }: Account): boolean {
    const holders = this.holdersOf(label);
    if (holders.includes(id)) return true;
    if (holders.length) throw new Failure('input', 'Another account has that name.', 'Choose a new one.');
    return [undefined, id].includes(this.lastOwner(label));
  }

  /** The first of "name", "name 2"… that no other account has had. */
  firstFree(id: string, name: string): string {
    for (let count = 1; ; count++) {
      const label = withNumber(name, count);
      if ([undefined, id].includes(this.lastOwner(label))) return label;
    }
  }

  /** Notes that the account has this label, and gives the label. Throws if another account has it. */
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

/** Resolves false if another account once had the label, unless the user has agreed to that. */
export function renameAccount(store: StateStore, renamed: Account, hasAgreed = false): Promise<boolean> {
  return store.update((state) => {
    const found = findAccount(state, renamed.id);
    if (!found) throw new Failure('refused', 'That account has been signed out meanwhile.', 'Sign in again.');
    const labels = new Labels(state, found.server.providerId);
    if (!labels.isFreeFor(renamed) && !hasAgreed) return false;
    found.account.label = labels.give(renamed);
    return true;
  });
}

import type { Accounts } from '../../core/accounts/accounts.ts';
import type { Account } from '../../core/accounts/session.ts';
import { randomId } from '../../core/base/crypto.ts';
import { Failure } from '../../core/base/failure.ts';
import type { Vault } from '../../core/store/vault.ts';

const PREFIX = 'terminal.';

export interface Allowed {
  providerId: string;
  account: Account;
  readOnly: boolean;
  /** The settings name its server and client. */
  inUse: boolean;
}

interface StoredPermission extends Omit<Allowed, 'inUse'> {
  /** How often the account had been signed out when it was allowed. One more sign-out ends the permission. */
  signOuts: number;
}

/** It is stored, so the names cannot change. */
interface Stored {
  /** Names the socket. It is kept after Stop, so that terminals which are still open work when allowed again. */
  socketId: string;
  /** Absent if version 0.2 or 0.3 wrote the record last. */
  allowed?: StoredPermission[];
  /** What those versions wrote, by provider id. It is left empty, so that a window of theirs allows nothing. */
  accounts: Record<string, Pick<StoredPermission, 'account' | 'signOuts'> | undefined>;
}

function entriesIn(stored: Stored | undefined): StoredPermission[] {
  if (stored?.allowed) return stored.allowed;
  return Object.entries(stored?.accounts ?? {}).flatMap(([providerId, entry]) =>
    entry ? { ...entry, providerId, readOnly: false } : [],
  );
}

/** Which accounts one workspace's terminals may use. */
export class TerminalPermission {
  private knownName?: string;

  constructor(
    private readonly workspaceId: () => string,
    /** By provider id. */
    private readonly accounts: ReadonlyMap<string, Accounts>,
    private readonly vault: Vault,
  ) {}

  /** Undefined if this workspace was never allowed. */
  get socketId(): string | undefined {
    return this.read(this.name)?.socketId;
  }

  wasEverAllowed(workspaceId: string): boolean {
    return !!this.read(PREFIX + workspaceId);
  }

  /** With the labels that the accounts have now. */
  allowed(): Allowed[] {
    return this.validEntries(this.name).flatMap(({ providerId, account: { id }, readOnly }) => {
      const known = this.accounts.get(providerId)?.get(id);
      return known ? { providerId, account: { id, label: known.label }, readOnly, inUse: known.inUse } : [];
    });
  }

  /** Allows an account or changes its mode, and stops those that it replaces. */
  async allow(
    { providerId, account, readOnly }: Omit<Allowed, 'inUse'>,
    replacedIds: readonly string[] = [],
  ): Promise<void> {
    const accounts = this.accounts.get(providerId);
    // The account can be signed out while the user reads the question.
    if (!accounts?.get(account.id))
      throw new Failure('refused', `${account.label} is no longer signed in. Sign in again.`);
    const entry = {
      providerId,
      account: { id: account.id, label: account.label },
      readOnly,
      signOuts: accounts.timesSignedOut(account.id),
    };
    const stays = (other: StoredPermission) =>
      other.account.id !== account.id && !replacedIds.includes(other.account.id);
    await this.update(this.name, (entries) => [...entries.filter(stays), entry]);
  }

  async stop(isStopped: (entry: StoredPermission) => boolean): Promise<void> {
    await this.vault.load();
    if (this.socketId) await this.update(this.name, (entries) => entries.filter((entry) => !isStopped(entry)));
  }

  /** In every workspace. */
  async stopEverywhere(): Promise<void> {
    await this.vault.load();
    await Promise.all(this.vault.names(PREFIX).map((name) => this.update(name, () => [])));
  }

  /** Worked out on first use, which keeps it out of the activation. */
  private get name(): string {
    this.knownName ??= PREFIX + this.workspaceId();
    return this.knownName;
  }

  private read(name: string): Stored | undefined {
    return this.vault.get(name) as Stored | undefined;
  }

  private validEntries(name: string): StoredPermission[] {
    return entriesIn(this.read(name)).filter(
      ({ providerId, account, signOuts }) => signOuts === this.accounts.get(providerId)?.timesSignedOut(account.id),
    );
  }

  private async update(name: string, change: (entries: StoredPermission[]) => StoredPermission[]): Promise<void> {
    const isSaved = await this.vault.withLock(name, () => {
      const socketId = this.read(name)?.socketId ?? randomId();
      const allowed = change(this.validEntries(name));
      return this.vault.write(name, { socketId, allowed, accounts: {} } satisfies Stored);
    });
    if (isSaved) return;
    const problem = "The change holds in this window, but VS Code's secret storage failed, so a reload may undo it.";
    throw new Failure('storage', `${problem} Unlock the keyring and check the disk, then make it again.`);
  }
}

import type { Accounts } from '../accounts/accounts.ts';
import { randomId } from '../base/crypto.ts';
import { Failure } from '../base/failure.ts';
import type { Account } from '../sessions/session.ts';
import type { Vault } from '../storage/vault.ts';

const PREFIX = 'terminal.';

export interface Allowed {
  providerId: string;
  account: Account;
}

interface Stored {
  /** Names the socket. It is kept after Stop, so that terminals which are still open work when allowed again. */
  socketId: string;
  /** By provider id. `signOuts` is how often the account had been signed out: one more ends the permission. */
  accounts: Record<string, { account: Account; signOuts: number } | undefined>;
}

/** Which accounts one workspace's terminals may use: at most one for each provider. */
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

  allowed(): Allowed[] {
    return [...this.accounts].flatMap(([providerId, accounts]) => {
      const { account, signOuts } = this.read(this.name)?.accounts[providerId] ?? {};
      return account && signOuts === accounts.timesSignedOut(account.id) ? { providerId, account } : [];
    });
  }

  async allow({ providerId, account }: Allowed): Promise<void> {
    const accounts = this.accounts.get(providerId);
    // The account can be signed out while the user reads the question.
    if (accounts?.stateOf(account.id) !== 'signed-in')
      throw new Failure('refused', `${account.label} is no longer signed in. Sign in again.`);
    const entry = { account, signOuts: accounts.timesSignedOut(account.id) };
    await this.update(this.name, (allowed) => ({ ...allowed, [providerId]: entry }));
  }

  async stop(providerIds: readonly string[]): Promise<void> {
    await this.vault.load();
    const stopped = Object.fromEntries(providerIds.map((id) => [id, undefined]));
    if (this.socketId) await this.update(this.name, (allowed) => ({ ...allowed, ...stopped }));
  }

  /** In every workspace. */
  async stopEverywhere(): Promise<void> {
    await this.vault.load();
    await Promise.all(this.vault.names(PREFIX).map((name) => this.update(name, () => ({}))));
  }

  /** Worked out on first use, which keeps it out of the activation. */
  private get name(): string {
    return (this.knownName ??= PREFIX + this.workspaceId());
  }

  private read(name: string): Stored | undefined {
    return this.vault.get(name) as Stored | undefined;
  }

  private update(name: string, change: (accounts: Stored['accounts']) => Stored['accounts']): Promise<unknown> {
    return this.vault.withLock(name, () => {
      const { socketId = randomId(), accounts = {} } = this.read(name) ?? {};
      return this.vault.write(name, { socketId, accounts: change(accounts) });
    });
  }
}

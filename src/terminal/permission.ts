import { randomId } from '../base/crypto.ts';
import { Failure } from '../base/failure.ts';
import type { Account } from '../sessions/session.ts';
import type { ProviderServices } from '../sign-in/services.ts';
import type { Vault } from '../storage/vault.ts';

const PREFIX = 'terminal.';

export interface Allowed {
  provider: ProviderServices;
  account: Account;
}

interface Stored {
  /** Names the socket. It is kept after Stop, so that terminals which are still open work when allowed again. */
  socketId: string;
  /** By provider id. `signOuts` is how often the account had been signed out: one more ends the permission. */
  accounts: Record<string, { account: Account; signOuts: number } | undefined>;
}

function signOutsOf({ sessions }: ProviderServices, { id }: Account): number {
  return sessions.departures().filter(({ reason, accountId }) => reason === 'signed-out' && accountId === id).length;
}

/** Which accounts one workspace's terminals may use: at most one for each provider. */
export class TerminalPermission {
  private knownName?: string;

  constructor(
    private readonly workspaceId: () => string,
    private readonly providers: readonly ProviderServices[],
    private readonly vault: Vault,
  ) {}

  /** Undefined if this workspace was never allowed. */
  get socketId(): string | undefined {
    return this.read(this.name)?.socketId;
  }

  allowed(): Allowed[] {
    return this.providers.flatMap((provider) => {
      const { account, signOuts } = this.read(this.name)?.accounts[provider.vendor.id] ?? {};
      return account && signOuts === signOutsOf(provider, account) ? { provider, account } : [];
    });
  }

  /** Resolves with the socket id. */
  allow(provider: ProviderServices, account: Account): Promise<string> {
    // The account can be signed out while the user reads the question.
    if (!provider.sessions.visible.some((each) => each.account.id === account.id)) {
      throw new Failure('refused', `${account.label} is no longer signed in. Sign in again.`);
    }
    const entry = { account, signOuts: signOutsOf(provider, account) };
    return this.update(this.name, (accounts) => ({ ...accounts, [provider.vendor.id]: entry }));
  }

  async stop(providers: readonly ProviderServices[]): Promise<void> {
    await this.vault.load();
    const stopped = Object.fromEntries(providers.map(({ vendor }) => [vendor.id, undefined]));
    if (this.socketId) await this.update(this.name, (accounts) => ({ ...accounts, ...stopped }));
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

  private update(name: string, change: (accounts: Stored['accounts']) => Stored['accounts']): Promise<string> {
    return this.vault.withLock(name, async () => {
      const { socketId = randomId(), accounts = {} } = this.read(name) ?? {};
      await this.vault.write(name, { socketId, accounts: change(accounts) });
      return socketId;
    });
  }
}

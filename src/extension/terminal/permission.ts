import { findAccount } from '../../core/accounts/edits.ts';
import type { Account } from '../../core/accounts/session.ts';
import { randomId } from '../../core/base/crypto.ts';
import { Failure } from '../../core/base/failure.ts';
import type { StateStore } from '../../core/store/state-store.ts';

export interface Allowed {
  providerId: string;
  account: Account;
  readOnly: boolean;
}

/**
 * Stores which accounts one workspace's terminals may use. Signing an account out removes its permission in every
 * workspace.
 */
export class TerminalPermission {
  private knownId?: string;

  constructor(
    private readonly findWorkspaceId: () => string,
    private readonly store: StateStore,
  ) {}

  /** Returns the socket's secret, or undefined if this workspace has never allowed an account. */
  get socketSecret(): string | undefined {
    return this.store.state.workspaces[this.workspaceId]?.socketSecret;
  }

  wasEverAllowed(workspaceId: string): boolean {
    return workspaceId in this.store.state.workspaces;
  }

  allowed(): Allowed[] {
    const { state } = this.store;
    return Object.entries(state.workspaces[this.workspaceId]?.allowed ?? {}).flatMap(([id, { readOnly }]) => {
      const found = findAccount(state, id);
      return found
        ? { providerId: found.server.providerId, account: { id, label: found.account.label }, readOnly }
        : [];
    });
  }

  /** Allows an account or changes its mode, and removes the permission of any accounts that it replaces. */
  async allow({ account, readOnly }: Omit<Allowed, 'providerId'>, replacedIds: readonly string[] = []): Promise<void> {
    const socketSecret = randomId();
    await this.store.update((state) => {
      // The account can be signed out while the user is reading the question.
      if (!findAccount(state, account.id))
        throw new Failure('refused', `${account.label} is no longer signed in.`, 'Sign in again.');
      const workspace = state.workspaces[this.workspaceId] ?? { socketSecret, allowed: {} };
      for (const id of [...replacedIds, account.id]) delete workspace.allowed[id];
      workspace.allowed[account.id] = { readOnly };
      state.workspaces[this.workspaceId] = workspace;
    });
  }

  async stop(accountIds: readonly string[]): Promise<void> {
    await this.store.update((state) => {
      for (const id of accountIds) delete state.workspaces[this.workspaceId]?.allowed[id];
    });
  }

  /** The id is computed on first use, so that it does not slow down activation. */
  private get workspaceId(): string {
    this.knownId ??= this.findWorkspaceId();
    return this.knownId;
  }
}

import type { Accounts, KnownAccount } from '../accounts/accounts.ts';
import { removeAccount, removeEverything } from '../accounts/edits.ts';
import type { Notice } from '../accounts/session.ts';
import type { Clock } from '../base/clock.ts';
import type { Emitter } from '../base/emitter.ts';
import { Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import type { StateStore } from '../store/state-store.ts';
import type { StoredAccount } from '../store/state.ts';
import type { OAuthClients } from './clients.ts';
import { isExpired } from './freshness.ts';
import { revokeTokens } from './revocation.ts';

interface Dependencies {
  store: StateStore;
  config: ServerConfig;
  accounts: Accounts;
  clients: OAuthClients;
  notices: Emitter<Notice>;
  clock: Clock;
  log: Log;
}

/** Tells the server of what was removed. Nobody waits for its answer. */
type Revoke = (removed: StoredAccount | undefined) => void;

/** Deletes first, and then revokes at the server that issued the tokens. */
export class SignOut {
  constructor(private readonly dependencies: Dependencies) {}

  /** Every provider's accounts and secrets, in one change. */
  static async forgetAll(store: StateStore, providers: readonly SignOut[]): Promise<void> {
    await store.reload();
    const revokers = new Map<string, Revoke>();
    for (const provider of providers) {
      for (const account of provider.dependencies.accounts.all()) revokers.set(account.id, provider.revokerOf(account));
    }
    const removed = await store.update(removeEverything);
    for (const [id, revoke] of revokers) revoke(removed[id]);
    // The user may uninstall next.
    await store.flush();
  }

  /** Ends the account's sessions and its terminal permission. It also takes an ended account off the list. */
  async account(id: string): Promise<void> {
    const { store, accounts } = this.dependencies;
    await store.load();
    const account = accounts.get(id);
    if (!account) return;
    const revoke = this.revokerOf(account);
    revoke(await store.update((state) => removeAccount(state, id)));
  }

  /** Call it while the account and its client secret are still stored. */
  private revokerOf(account: KnownAccount): Revoke {
    const { config, accounts, clients, notices, clock, log } = this.dependencies;
    const serverName = accounts.serverNameOf(account);
    // Only its client may have left the settings.
    const server = account.server ?? config.all.find(({ id }) => id === account.serverId);
    const client = server?.endpoints.revocation && clients.create({ ...server, clientId: account.clientId }, account);
    const isOutOfReach = !server && !!config.vendor.paths.revocation;

    const revokeAll = async ({ sessions, keySecret }: StoredAccount) => {
      const revoking = Object.values(sessions).map(async (session) => {
        if (isOutOfReach)
          return new Failure('settings', `The settings no longer have ${serverName}, so it was not told.`);
        return client ? revokeTokens(client, session, !isExpired({ ...session, keySecret }, clock)) : undefined;
      });
      const failure = (await Promise.all(revoking)).find(Boolean);
      if (failure) notices.fire({ kind: 'not-revoked', account, failure });
    };
    return (removed) => {
      if (!removed) return;
      log.info(`Signed out of ${serverName}.`);
      void revokeAll(removed);
    };
  }
}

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

/** Revokes the tokens of a removed account. Nobody waits for the server's response. */
type Revoke = (removed: StoredAccount | undefined) => void;

/** Signs accounts out. The data is deleted first, and the tokens are then revoked at the server that issued them. */
export class SignOut {
  constructor(private readonly dependencies: Dependencies) {}

  /** Removes every provider's accounts and secrets in a single change. */
  static async forgetAll(store: StateStore, providers: readonly SignOut[]): Promise<void> {
    await store.reload();
    const revokers = new Map<string, Revoke>();
    for (const provider of providers) {
      for (const account of provider.dependencies.accounts.all()) revokers.set(account.id, provider.revokerOf(account));
    }
    const removed = await store.update(removeEverything);
    for (const [id, revoke] of revokers) revoke(removed[id]);
    // Write both replicas now, because the user may uninstall the extension next.
    await store.flush();
  }

  /** Removes the account's sessions and its terminal permission. This also removes an ended account from the list. */
  async account(id: string): Promise<void> {
    const { store, accounts } = this.dependencies;
    await store.load();
    const account = accounts.get(id);
    if (!account) return;
    const revoke = this.revokerOf(account);
    revoke(await store.update((state) => removeAccount(state, id)));
  }

  /** Prepares the revocation. Call this while the account and its client secret are still stored. */
  private revokerOf(account: KnownAccount): Revoke {
    const { config, accounts, clients, notices, clock, log } = this.dependencies;
    const serverName = accounts.serverNameOf(account);
    // The server may still be in the settings even though the account's client is not.
    const server = account.server ?? config.all.find(({ id }) => id === account.serverId);
    const client = server?.endpoints.revocation && clients.create({ ...server, clientId: account.clientId }, account);
    const isOutOfReach = !server && !!config.vendor.paths.revocation;

    const revokeAll = async ({ sessions, keySecret }: StoredAccount) => {
      const revoking = Object.values(sessions).map(async (session) => {
        if (isOutOfReach)
          return new Failure(
            'settings',
            `The settings no longer contain ${serverName}, so the token could not be revoked.`,
          );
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

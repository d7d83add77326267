import { Emitter } from '../base/emitter.ts';
import { Failure } from '../base/failure.ts';
import type { KnownServers } from '../servers/server-config.ts';
import type { Server } from '../servers/server.ts';
import type { StateStore } from '../store/state-store.ts';
import type { StoredAccount } from '../store/state.ts';
import type { Account } from './session.ts';

/** A stored account, combined with what the current settings say about its server. */
export interface KnownAccount extends Account, Omit<StoredAccount, 'label'> {
  serverId: string;
  serverUrl: string;
  isKey: boolean;
  /**
   * True if the account has no session left. It keeps its label, consents and terminal permission for its next sign-in.
   */
  hasEnded: boolean;
  /**
   * Undefined while the account's server or client is missing from the settings. The account then gives out no token.
   */
  server?: Server;
}

/**
 * Returns the entries that the account belongs to. Several entries can describe one server. A browser account belongs
 * to the entries with its client, and an API key belongs to all of them.
 */
function entriesFor(account: StoredAccount, entries: Server[]): Server[] {
  if (account.keySecret !== undefined) return entries;
  const { clientId, organization } = account;
  const ofClient = entries.filter((entry) => entry.clientId === clientId);
  const ofOrganization = ofClient.filter((entry) => entry.organization === organization);
  return ofOrganization.length ? ofOrganization : ofClient.map((entry) => ({ ...entry, organization }));
}

function serverFor(account: StoredAccount, entries: Server[]): Server | undefined {
  const [entry, ...twins] = entriesFor(account, entries);
  return entry && twins.length ? { ...entry, twins } : entry;
}

/** Gives access to one provider's accounts on all of its servers. */
export class Accounts {
  readonly changed = new Emitter();
  private known = new Map<string, KnownAccount>();

  constructor(
    private readonly config: KnownServers,
    private readonly store: StateStore,
  ) {
    for (const event of [store.changed, config.changed]) event.on(() => this.sync());
  }

  /** Returns all accounts. Those whose server is in the settings come first. */
  all(): KnownAccount[] {
    return [...this.known.values()].sort((a, b) => Number(!a.server) - Number(!b.server));
  }

  /** Returns the account, or undefined if it has been signed out. */
  get(id: string): KnownAccount | undefined {
    return this.known.get(id);
  }

  /**
   * Returns the account's server. Throws if the account is signed out, or if its server or client is missing from the
   * settings.
   */
  serverOf({ id, label }: Account): Server {
    const account = this.get(id);
    if (!account) throw new Failure('refused', `${label} is signed out.`, 'Sign in again.');
    if (!account.server) throw this.whyNotInSettings(account);
    return account.server;
  }

  /** Explains what is missing from the settings for an account that has no `server`. */
  whyNotInSettings(account: KnownAccount): Failure {
    const { vendor, all, anyProblem } = this.config;
    const sameServer = all.find((server) => server.id === account.serverId);
    const sameUrl = all.find(({ url }) => url === account.serverUrl);
    const missing = (what: string, advice: string) =>
      new Failure(
        'settings',
        `${account.label} cannot get a token, because the settings no longer contain its ${what}.`,
        anyProblem?.message ?? advice,
      );
    const orSignIn = 'or choose Sign In Again in Manage Accounts.';
    if (sameServer)
      return missing(
        `${vendor.clientIdName}, ${account.clientId}`,
        `Put it back into ${sameServer.section}.clientId, ${orSignIn}`,
      );
    if (sameUrl)
      return missing(`token endpoint at ${account.serverUrl}`, `Restore ${sameUrl.section}.endpoints, ${orSignIn}`);
    return missing(`server, ${account.serverUrl}`, `Put it back, or add it to ${vendor.section}.servers.`);
  }

  /** Returns the name of the account's server, for use in messages. */
  serverNameOf({ id }: Account): string {
    const { server, serverUrl = '' } = this.get(id) ?? {};
    return server?.name ?? `${this.config.vendor.label} (${serverUrl || 'URL unknown'})`;
  }

  private sync(): void {
    const { vendor, all } = this.config;
    this.known = new Map();
    for (const [serverId, { providerId, url, accounts }] of Object.entries(this.store.state.servers)) {
      if (providerId !== vendor.id) continue;
      const entries = all.filter(({ id }) => id === serverId);
      for (const [id, account] of Object.entries(accounts)) {
        this.known.set(id, {
          ...account,
          id,
          serverId,
          serverUrl: url,
          isKey: account.keySecret !== undefined,
          hasEnded: !Object.keys(account.sessions).length,
          server: serverFor(account, entries),
        });
      }
    }
    this.changed.fire();
  }
}

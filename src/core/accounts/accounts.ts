import { Emitter } from '../base/emitter.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import type { Server } from '../servers/server.ts';
import type { Table } from '../store/table.ts';
import { closest } from '../tokens/matching.ts';
import type { ServerRecords } from './server-records.ts';
import type { SessionStore } from './session-store.ts';
import { type Account, type Origin, type Session, wasMadeFor } from './session.ts';
import type { Sessions } from './sessions.ts';

/** It is stored, so the names cannot change. */
export interface AccountRecord extends Account, Origin {
  isKey: boolean;
  /** The server said who signed in. Otherwise only the user can. */
  identified: boolean;
  /** Those of its main session, which Sign In Again asks for. */
  scopes: string[];
  /** The record stays, so that a key or an identified person gets its label back. */
  signedOut?: boolean;
  /** The `Server.id` that its id was made from, if the user has since accepted new endpoints. */
  movedFrom?: string;
  /** Another account has been signed out or renamed since this one came. An extension may still prefer that one. */
  hasOutlivedAnother?: boolean;
}

/** An account that is not signed out. */
export interface KnownAccount extends AccountRecord {
  /** It has no session left. It keeps its label, consents and terminal permission for its next sign-in. */
  hasEnded: boolean;
  /** The settings name its server and client, so extensions get it. */
  inUse: boolean;
}

export function recordOf({ account, serverId, clientId, organization, ...session }: Session): AccountRecord {
  const { keySecret, identified, requested: scopes, movedFrom } = session;
  return { ...account, serverId, clientId, organization, isKey: !!keySecret, identified, scopes, movedFrom };
}

interface Parts {
  config: ServerConfig;
  servers: ServerRecords;
  sessions: Sessions;
  store: SessionStore;
  /** By account id. */
  table: Table<AccountRecord>;
}

/** One provider's accounts, at every server. An account's record outlives its sessions. */
export class Accounts {
  readonly changed = new Emitter();
  private cached?: { rows: object; server?: Server; accounts: Map<string, KnownAccount> };

  constructor(private readonly parts: Parts) {
    for (const event of [parts.store.changed, parts.config.changed]) event.on(() => this.changed.fire());
  }

  /** Those in use come first. */
  all(): KnownAccount[] {
    return [...this.known.values()].sort((a, b) => Number(b.inUse) - Number(a.inUse));
  }

  /** Undefined for an account that is signed out. */
  get(id: string): KnownAccount | undefined {
    return this.known.get(id);
  }

  /** With those that are signed out. */
  records(): AccountRecord[] {
    return Object.values(this.parts.table.rows);
  }

  /** With the account's own client and organization. Throws if its address was never recorded. */
  serverOf(account: AccountRecord): Server {
    return this.parts.servers.require(account, account.isKey, account.label);
  }

  timesSignedOut(id: string): number {
    return this.parts.store.timesSignedOut(id);
  }

  /** For a message. */
  serverNameOf(account: AccountRecord): string {
    return (
      this.parts.servers.of(account, account.isKey)?.name ?? `${this.parts.config.vendor.label} (address not recorded)`
    );
  }

  /** Stores a new session, and its account's record. */
  async add(signedIn: Session, replaces?: string): Promise<Session> {
    const { sessions, servers, store, table } = this.parts;
    const { id } = signedIn.account;
    // Forget All has deleted the records, but VS Code still knows the labels that come back by themselves.
    const isBackAfterForgetAll = !table.rows[id] && signedIn.identified && store.timesForgotten > 0;
    const session = await sessions.add(signedIn, replaces);
    const defaults = servers.get(session.serverId)?.defaultScopes;
    const [main = session] = closest(sessions.all, { scopes: [], accountId: id, defaults });
    await table.update((rows) => {
      const { movedFrom, hasOutlivedAnother } = rows[id] ?? {};
      const mayStandIn = hasOutlivedAnother || isBackAfterForgetAll;
      rows[id] = { ...recordOf(session), scopes: main.requested, movedFrom, hasOutlivedAnother: mayStandIn };
    });
    return session;
  }

  /** The label must have been given to it. */
  async relabel(id: string, label: string): Promise<void> {
    const { store } = this.parts;
    await this.retireLabel(id, { label });
    const own = store.all().filter(({ account }) => account.id === id && account.label !== label);
    for (const session of own) await store.update(session.id, { account: { id, label } });
  }

  /** Ends its sessions and its terminal permission. It also takes an ended account off the list. */
  async signOut(id: string): Promise<void> {
    const { sessions, store } = this.parts;
    await sessions.list();
    const account = this.get(id);
    if (!account) return;
    try {
      await this.retireLabel(id, { signedOut: true });
    } finally {
      // Even if the record cannot be changed, the tokens must go.
      const own = sessions.all.filter((session) => session.account.id === id);
      await (own.length ? sessions.signOut(...own.map((session) => session.id)) : store.noteSignOut(id));
    }
  }

  /** The user has accepted other endpoints for the same server. */
  async move(from: Server, to: Server): Promise<void> {
    await this.parts.sessions.move(from, to);
    await this.parts.table.update((rows) => {
      for (const record of Object.values(rows).filter(({ serverId }) => serverId === from.id)) {
        record.movedFrom ??= from.id;
        record.serverId = to.id;
      }
    });
  }

  async forgetAll(): Promise<void> {
    await this.parts.sessions.forgetAll().finally(() => this.parts.table.clear());
  }

  /** Whether VS Code could give out this account in place of one that is gone, as an extension may be allowed both. */
  couldStandIn(id: string): boolean {
    const account = this.get(id);
    const hasEndedBesideIt = (other: KnownAccount) => other.hasEnded && other.serverId === account?.serverId;
    return !!account?.hasOutlivedAnother || [...this.known.values()].some(hasEndedBesideIt);
  }

  private async retireLabel(id: string, change: Partial<AccountRecord>): Promise<void> {
    await this.parts.table.update((rows) => {
      const record = rows[id];
      if (!record) return;
      for (const other of Object.values(rows)) {
        if (other !== record && other.serverId === record.serverId) other.hasOutlivedAnother = true;
      }
      Object.assign(record, change);
    });
  }

  /** Cached, as every request for a token reads it. */
  private get known(): Map<string, KnownAccount> {
    const { config, store, table } = this.parts;
    const { rows } = table;
    const server = config.current;
    if (this.cached?.rows === rows && this.cached.server === server) return this.cached.accounts;
    const sessions = store.all();
    const accounts = new Map<string, KnownAccount>();
    for (const record of Object.values(rows)) {
      const own = sessions.filter(({ account }) => account.id === record.id);
      const hasEnded = !own.length;
      if (hasEnded && (record.signedOut || !store.loaded)) continue;
      // It can have sessions of two clients. The one in the settings counts first.
      const origins: Origin[] = hasEnded ? [record] : own;
      const inSettings = server && origins.find((origin) => wasMadeFor(origin, record.isKey, server));
      const { clientId } = inSettings ?? record;
      // A window that still runs an earlier version renames only the sessions.
      const label = own[0]?.account.label ?? record.label;
      accounts.set(record.id, { ...record, label, clientId, hasEnded, inUse: !!inSettings });
    }
    this.cached = { rows, server, accounts };
    return accounts;
  }
}

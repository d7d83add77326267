import { type Clock, within } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { sameScopes } from '../oauth/scopes.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import type { Server } from '../servers/server.ts';
import type { OAuthClients } from '../tokens/clients.ts';
import { isExpired } from '../tokens/freshness.ts';
import { revokeTokens } from '../tokens/revocation.ts';
import type { ServerRecords } from './server-records.ts';
import type { SessionStore } from './session-store.ts';
import { missingScopes, type Notice, type Session, wasMadeFor } from './session.ts';

const LOAD_MS = 14_000;

export interface SessionsChange {
  added: Session[];
  removed: Session[];
  changed: Session[];
}

interface Parts {
  config: ServerConfig;
  store: SessionStore;
  servers: ServerRecords;
  clients: OAuthClients;
  notices: Emitter<Notice>;
  clock: Clock;
  log: Log;
}

/** Who is signed in to one provider: lists, adds and removes its sessions. */
export class Sessions {
  /** For the visible sessions. */
  readonly changed = new Emitter<SessionsChange>();
  /** Fires when Forget All has run, in any window. */
  readonly forgotten = new Emitter();
  /** Counts those times, once the storage has been read. A sign-in that began at a lower count is over. */
  timesForgotten?: number;
  /** The sessions made for the configured server, oldest first. */
  visible: readonly Session[] = [];
  /** Those made for other servers and clients. No consumer gets them. */
  hidden: readonly Session[] = [];
  /** Whether a record exists that cannot be read. It can be anyone's. */
  hasUnreadable = false;
  /** False until the first caller has had an answer. The sessions that are read before that fire no event. */
  private answered = false;

  constructor(private readonly parts: Parts) {
    const { store, config } = parts;
    store.changed.on(() => this.sync());
    config.changed.on(() => this.sync());
  }

  /** Visible and hidden. */
  get all(): Session[] {
    return [...this.visible, ...this.hidden];
  }

  /** An account's visible sessions, or else its hidden ones. */
  of(accountId: string): Session[] {
    const isOwn = ({ account }: Session) => account.id === accountId;
    return this.visible.some(isOwn) ? this.visible.filter(isOwn) : this.hidden.filter(isOwn);
  }

  /** Never rejects and never uses the network: VS Code needs it to let a user sign out. */
  async list(): Promise<readonly Session[]> {
    await this.load(LOAD_MS);
    return this.visible;
  }

  /** Resolves with the reason if some of the storage could not be read. */
  async load(ms: number): Promise<Failure | undefined> {
    try {
      const late = () =>
        new Failure('storage', "VS Code's secret storage does not answer. Unlock the keyring, then try again.");
      if (!this.parts.store.loaded) await within(this.parts.clock, ms, this.parts.store.load(), late);
      return undefined;
    } catch (error) {
      this.parts.log.warn(asFailure(error).message);
      return asFailure(error);
    } finally {
      this.answered = true;
    }
  }

  /** The server that issued a session. Undefined if a record from version 0.1 does not know its address. */
  serverOf(session: Session): Server | undefined {
    return this.parts.servers.of(session, !!session.keySecret);
  }

  /** The session's server, for a message. */
  serverNameOf(session: Session): string {
    return this.serverOf(session)?.name ?? this.parts.config.vendor.label;
  }

  /** Stores a new session in place of the same account's for the same scopes, and of the one that it `replaces`. */
  async add(signedIn: Session, replaces?: string): Promise<Session> {
    const siblings = this.parts.store
      .all()
      .filter((old) => old.account.id === signedIn.account.id && old.clientId === signedIn.clientId);
    const replaced = siblings.filter((old) => old.id === replaces || sameScopes(old.requested, signedIn.requested));
    const firstCreatedAt = Math.min(signedIn.createdAt, ...replaced.map((old) => old.firstCreatedAt ?? old.createdAt));
    // The account can have been renamed during the sign-in.
    const { account } = siblings[0] ?? signedIn;
    const session = { ...signedIn, firstCreatedAt, account };
    const isSaved = await this.parts.store.save(session);
    if (!isSaved) this.parts.notices.fire({ kind: 'unsaved', session });
    for (const old of siblings) {
      // Not revoked: a server may keep the old and the new tokens under one grant.
      if (replaced.includes(old)) await this.parts.store.end(old, 'replaced');
      else if (old.keySecret !== session.keySecret)
        await this.parts.store.update(old.id, { keySecret: session.keySecret });
    }
    const missing = missingScopes(session);
    if (missing.length) this.parts.notices.fire({ kind: 'narrowed', session, missing });
    return session;
  }

  /** Takes the sessions and the client secret along when the user accepts new endpoints for the same server. */
  async move(from: Server, to: Server): Promise<void> {
    await this.parts.servers.move(from, to);
    const moving = this.parts.store.all().filter(({ serverId }) => serverId === from.id);
    const clientIds = new Set([from.clientId, ...moving.flatMap((each) => (each.keySecret ? [] : each.clientId))]);
    for (const clientId of clientIds) {
      const secret = await this.parts.clients.secret({ ...from, clientId, settings: { clientId } });
      if (secret) await this.parts.clients.setSecret({ ...to, clientId }, secret);
    }
    for (const { id } of moving) await this.parts.store.update(id, { serverId: to.id, settings: to.settings });
  }

  /** Deletes here first. The server that issued each token is told afterwards, and nobody waits for its answer. */
  async signOut(...ids: string[]): Promise<void> {
    await this.list();
    const sessions = ids.flatMap((id) => this.parts.store.get(id) ?? []);
    await Promise.all(sessions.map((session) => this.parts.store.end(session, 'signed-out')));
    const revocations: Promise<Notice | undefined>[] = [];
    for (const session of sessions) {
      const server = this.serverOf(session);
      this.parts.log.info(`Signed out of ${server?.name ?? this.parts.config.vendor.label}.`);
      if (!server?.endpoints.revocation) continue;
      // Made now: Forget All is about to delete the client secret.
      const client = this.parts.clients.create(server, session);
      await client.catch(() => undefined);
      const live = !isExpired(session, this.parts.clock);
      const failed = client.then((made) => revokeTokens(made, session, live), asFailure);
      revocations.push(failed.then((failure) => failure && { kind: 'not-revoked', session, failure }));
    }
    void Promise.all(revocations).then((notices) => {
      const first = notices.find(Boolean);
      if (first) this.parts.notices.fire(first);
    });
  }

  /** Deletes every session and client secret, for every server. */
  async forgetAll(): Promise<void> {
    const unread = await this.load(LOAD_MS);
    // First, so that no sign-in can finish behind the sign-outs.
    if (this.parts.config.inUse) await this.parts.store.noteForgotten().catch(() => undefined);
    await this.signOut(...this.parts.store.all().map(({ id }) => id));
    await this.parts.store.removeRemains();
    await this.parts.servers.forgetAll();
    const removed = await this.parts.clients.removeAllSecrets();
    if (unread) throw unread;
    if (!removed)
      throw new Failure(
        'storage',
        'A client secret could not be deleted. Unlock the keyring, then run Forget All again.',
      );
  }

  private sync(): void {
    const { timesForgotten = Infinity } = this;
    if (this.parts.store.loaded) this.timesForgotten = this.parts.store.timesForgotten;
    if (this.parts.store.timesForgotten > timesForgotten) this.forgotten.fire();

    const server = this.parts.config.current;
    const all = this.parts.store.all();
    const before = new Map(this.visible.map((session) => [session.id, session]));
    this.visible = all.filter((each) => server && wasMadeFor(each, !!each.keySecret, server));
    this.hidden = all.filter((each) => !this.visible.includes(each));

    this.hasUnreadable =
      this.parts.store.unreadable('damaged').length + this.parts.store.unreadable('newer').length > 0;

    const change: SessionsChange = { added: [], removed: [], changed: [] };
    for (const session of this.visible) {
      const old = before.get(session.id);
      // VS Code knows an account by its label, so a renamed session is removed and added.
      if (old?.account.label !== session.account.label) {
        change.added.push(session);
        continue;
      }
      if (old !== session) change.changed.push(session);
      before.delete(session.id);
    }
    change.removed.push(...before.values());
    if (this.answered && change.added.length + change.changed.length + change.removed.length) this.changed.fire(change);
  }
}

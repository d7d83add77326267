import { within } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import type { Network } from '../oauth/http.ts';
import { sameScopes } from '../oauth/scopes.ts';
import { resolveServer, type Server, type Settings } from '../servers/server.ts';
import type { Vendor } from '../servers/vendor.ts';
import { Clients } from './clients.ts';
import { closest } from './matching.ts';
import { Refresher } from './refresher.ts';
import { asSession, belongsTo, canRefresh, missingScopes, type Session, sessionName, stage } from './session.ts';
import type { Vault } from '../storage/vault.ts';

/** The editor queues a window's calls behind this one, so it settles within 15 s whatever happens. */
const CALL_MS = 14_000;
/** A renewal can end or narrow a session, which makes another one the closest. */
const ROUNDS = 3;

export interface Change {
  added: Session[];
  removed: Session[];
  changed: Session[];
}

/** One provider's sessions, as its current settings show them. */
export class Sessions {
  readonly changed = new Emitter<Change>();
  readonly clients: Clients;
  readonly refresher: Refresher;
  private resolved?: Server | Failure;
  /** The sessions made for the configured server, oldest first. */
  visible: readonly Session[] = [];
  /** Until someone has been given an answer, finding what is stored is no change. */
  private answered = false;

  constructor(
    readonly vendor: Vendor,
    private readonly settings: Settings,
    private readonly vault: Vault,
    readonly network: Network,
  ) {
    this.clients = new Clients(vault, network);
    this.refresher = new Refresher(vault, this.clients, network.clock, network.log);
    vault.changed.on(() => this.sync());
  }

  /** The server that the settings describe, or what is wrong with them. */
  get configured(): Server | Failure {
    return (this.resolved ??= this.resolve());
  }

  /** Throws what is wrong with the settings. */
  get server(): Server {
    if (this.configured instanceof Failure) throw this.configured;
    return this.configured;
  }

  /** A vendor with no address shows nothing to the user. */
  get inUse(): boolean {
    return !!(this.vendor.defaultServerUrl ?? this.settings('serverUrl'));
  }

  /** Also those made for other servers and clients. */
  stored(): Session[] {
    return this.vault.values(sessionName(this, '')).flatMap((value) => asSession(value) ?? []);
  }

  has({ id }: Session): boolean {
    return this.visible.some((session) => session.id === id);
  }

  settingsChanged(): void {
    this.resolved = undefined;
    this.sync();
    this.refresher.forgetTroubles();
  }

  /** Never rejects and never uses the network: the editor needs it to let a user sign out. */
  async list(): Promise<readonly Session[]> {
    await this.load(this.deadline());
    return this.visible;
  }

  /** The closest session of each account, with a live token. One account's failure does not fail the others. */
  async get(scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const { clock } = this.network;
    const deadline = this.deadline();
    const unread = await this.load(deadline);
    const failures = new Map<string, Failure>();

    for (let round = 1; ; round++) {
      const matches = closest(this.visible, scopes, accountId).map((session) => ({
        session,
        at: stage(session, clock),
      }));
      const due = matches.filter(
        ({ session, at }) => (at === 'spent' || at === 'expired') && !failures.has(session.id),
      );
      if (due.length && round <= ROUNDS) {
        const renew = (session: Session) =>
          this.renew(session, deadline).catch((error) => failures.set(session.id, asFailure(error)));
        await Promise.all(due.map(({ session }) => renew(session)));
        continue;
      }
      for (const { session, at } of matches)
        if (at === 'late') this.refresher.refreshInBackground(this.server, session);
      const live = matches.flatMap(({ session, at }) => (at === 'expired' ? [] : [session]));
      if (live.length) return live;

      // "None" must mean signed out, never that something is broken.
      const dead = matches[0]?.session;
      if (dead) throw failures.get(dead.id) ?? this.refresher.trouble(dead) ?? this.late();
      if (unread) throw unread;
      if (this.configured instanceof Failure && this.inUse && this.stored().length) throw this.configured;
      return [];
    }
  }

  /** Renews now, however fresh the token. */
  async refresh(session: Session): Promise<void> {
    if (!canRefresh(session)) {
      throw new Failure(
        'grant',
        `${this.server.name} gave no refresh token for ${session.account.label}. Sign in again.`,
      );
    }
    await this.renew(session, this.deadline());
    if (!this.has(session)) {
      throw new Failure('grant', `The session of ${session.account.label} has ended. Sign in again.`);
    }
  }

  /** Stores a new session in place of the same account's for the same scopes. */
  async add(session: Session): Promise<void> {
    const replaced = this.stored().filter(
      (old) =>
        old.account.id === session.account.id &&
        old.clientId === session.clientId &&
        sameScopes(old.requested, session.requested),
    );
    if (!(await this.vault.write(sessionName(this, session.id), session)))
      this.refresher.notices.fire({ kind: 'unsaved', session });
    // Not revoked: a server may keep the old and the new tokens under one grant.
    for (const old of replaced) await this.vault.end(sessionName(this, old.id));
    const missing = missingScopes(session);
    if (missing.length) this.refresher.notices.fire({ kind: 'narrowed', session, missing });
  }

  /** Gives every session of an API key its new secret. */
  async rekey(accountId: string, keySecret: string): Promise<void> {
    for (const { id } of this.stored().filter(
      (each) => each.account.id === accountId && each.keySecret !== keySecret,
    )) {
      const name = sessionName(this, id);
      await this.vault.lock.hold(name, async () => {
        await this.vault.reload(name);
        const session = asSession(this.vault.get(name));
        if (session) await this.vault.write(name, { ...session, keySecret });
      });
    }
  }

  /** Deletes here first. The server is told afterwards, and nobody waits for it. */
  async signOut(id: string): Promise<void> {
    const session = (await this.list()).find((each) => each.id === id);
    if (!session) return;
    const { server } = this;
    await this.vault.end(sessionName(this, id));
    this.network.log.info(`Signed out of ${server.name}.`);
    void this.clients.revoke(server, session);
  }

  private resolve(): Server | Failure {
    try {
      return resolveServer(this.vendor, this.settings);
    } catch (error) {
      return asFailure(error);
    }
  }

  private deadline(): number {
    return this.network.clock.steady() + CALL_MS;
  }

  private until<T>(deadline: number, work: Promise<T>, late: () => Failure): Promise<T> {
    const { clock } = this.network;
    return within(clock, deadline - clock.steady(), work, late);
  }

  /** Resolves with the reason if some of the storage could not be read. */
  private async load(deadline: number): Promise<Failure | undefined> {
    try {
      const late = () =>
        new Failure('storage', "The editor's secret storage does not answer. Unlock the keyring, then try again.");
      if (!this.vault.loaded) await this.until(deadline, this.vault.load(), late);
      return undefined;
    } catch (error) {
      this.network.log.warn(asFailure(error).message);
      return asFailure(error);
    } finally {
      this.answered = true;
    }
  }

  private renew(session: Session, deadline: number): Promise<void> {
    return this.until(deadline, this.refresher.renew(this.server, session), () => this.late());
  }

  private late(): Failure {
    return new Failure('network', `A new token from ${this.vendor.label} is taking too long. Try again shortly.`);
  }

  private sync(): void {
    const { configured } = this;
    const before = new Map(this.visible.map((session) => [session.id, session]));
    const visible = configured instanceof Failure ? [] : this.stored().filter((each) => belongsTo(each, configured));
    this.visible = visible.sort((a, b) => a.createdAt - b.createdAt);

    const change: Change = { added: [], removed: [], changed: [] };
    for (const session of visible) {
      const old = before.get(session.id);
      if (!old) change.added.push(session);
      else if (old !== session) change.changed.push(session);
      before.delete(session.id);
    }
    change.removed.push(...before.values());
    if (this.answered && change.added.length + change.changed.length + change.removed.length) this.changed.fire(change);
  }
}

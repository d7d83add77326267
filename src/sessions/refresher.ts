import { backoff, type Clock, elapsed, sleep, type Stamp, stamp } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure, isFailure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { without } from '../oauth/scopes.ts';
import type { Server } from '../servers/server.ts';
import type { Clients } from './clients.ts';
import { asSession, canRefresh, type Session, sessionName, stage, tokenFields } from './session.ts';
import type { Vault } from '../storage/vault.ts';

/** A caller sits out this much of a back-off instead of being refused, so a short blip costs it nothing. */
const SIT_OUT_MS = 2_000;

/** What the user should hear of, once. */
export type Notice = { session: Session } & (
  { kind: 'narrowed'; missing: string[] } | { kind: 'ended' | 'credentials'; failure: Failure } | { kind: 'unsaved' }
);

interface Trouble {
  failure: Failure;
  count: number;
  since: Stamp;
  waitMs: number;
}

/** Gets a session its next token: once however many callers and windows ask, and less often while it fails. */
export class Refresher {
  readonly notices = new Emitter<Notice>();
  readonly troubleChanged = new Emitter();
  private readonly flights = new Map<string, Promise<void>>();
  /** By record, not id: a trouble is over as soon as any window stores a newer one. */
  private troubles = new WeakMap<Session, Trouble>();

  constructor(
    private readonly vault: Vault,
    private readonly clients: Clients,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  trouble(session: Session): Failure | undefined {
    return this.troubles.get(session)?.failure;
  }

  /** For when the cause may be gone: a setting or a secret changed, or the user asked. */
  forgetTroubles(): void {
    this.troubles = new WeakMap();
    this.troubleChanged.fire();
  }

  /** Resolves when the session has a newer token, or has ended. */
  renew(server: Server, session: Session): Promise<void> {
    let flight = this.flights.get(session.id);
    if (!flight) {
      const trouble = this.troubles.get(session);
      if (trouble && this.backoffLeft(session) > SIT_OUT_MS) return Promise.reject(trouble.failure);
      flight = this.fly(server, session).finally(() => this.flights.delete(session.id));
      this.flights.set(session.id, flight);
    }
    return flight;
  }

  refreshInBackground(server: Server, session: Session): void {
    if (!this.flights.has(session.id) && this.backoffLeft(session) <= 0)
      this.renew(server, session).catch(() => undefined);
  }

  /** Resolves when no renewal is under way. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.flights.values());
  }

  private backoffLeft(session: Session): number {
    const trouble = this.troubles.get(session);
    return trouble ? trouble.waitMs - elapsed(this.clock, trouble.since) : 0;
  }

  private stored(name: string): Session | undefined {
    return asSession(this.vault.get(name));
  }

  private async fly(server: Server, seen: Session): Promise<void> {
    const name = sessionName(server, seen.id);
    const before = this.troubles.get(seen);
    const hold = (session: Session, failure: Failure) => {
      const count = (before?.count ?? 0) + 1;
      const waitMs = backoff(this.clock, count, failure.retryAfterMs);
      this.troubles.set(session, { failure, count, since: stamp(this.clock), waitMs });
      this.log.warn(`Renewal failed; no new try for ${Math.round(waitMs / 1000)} s. ${failure.message}`);
      this.troubleChanged.fire();
    };

    if (this.backoffLeft(seen) > 0) await sleep(this.clock, this.backoffLeft(seen));
    try {
      await this.vault.lock.hold(name, () => this.refreshLocked(server, name, seen));
    } catch (error) {
      const failure = asFailure(error);
      const session = this.stored(name);
      if (!session) return;
      hold(session, failure);
      if (isFailure(failure, 'client', 'key') && before?.failure.kind !== failure.kind)
        this.notices.fire({ kind: 'credentials', session, failure });
      throw failure;
    }
    const renewed = this.stored(name);
    // Without a back-off, tokens that arrive as good as dead would be fetched in a loop.
    if (renewed && ['spent', 'expired'].includes(stage(renewed, this.clock))) {
      const fix = "Check this computer's clock, and the token lifetime on the server.";
      hold(renewed, new Failure('reply', `The token from ${server.name} had run out when it arrived. ${fix}`));
    }
  }

  private async refreshLocked(server: Server, name: string, seen: Session): Promise<void> {
    await this.vault.reload(name);
    const session = this.stored(name);
    if (!session || (session !== seen && stage(session, this.clock) === 'fresh')) return;
    if (!canRefresh(session)) {
      const failure = new Failure('grant', `${server.name} gave no means of renewing its token. Sign in again.`);
      if (stage(session, this.clock) === 'expired') await this.end(name, session, failure);
      return;
    }

    const client = await this.clients.for(server, session);
    const { keySecret, refreshToken = '', requested, granted } = session;
    let renewed: Session;
    try {
      const tokens = await (keySecret ? client.clientCredentials(requested) : client.refresh(refreshToken));
      renewed = { ...session, ...tokenFields(tokens, granted, session.refreshToken) };
    } catch (error) {
      if (!isFailure(error, 'grant')) throw error;
      // Where the lock could not be had, the refusal may only mean that another window was first.
      await this.vault.reload(name);
      if (this.stored(name) === session) await this.end(name, session, error);
      return;
    }

    await this.vault.write(name, renewed);
    // A sign-out came first, and could not revoke tokens that did not exist yet.
    if (this.vault.hasEnded(name)) return void this.clients.revoke(server, renewed);
    this.log.info(`Renewed a token from ${server.name}.`);
    const missing = without(granted, renewed.granted);
    if (missing.length) this.notices.fire({ kind: 'narrowed', session: renewed, missing });
  }

  private async end(name: string, session: Session, failure: Failure): Promise<void> {
    await this.vault.end(name);
    this.log.warn(`A session ended. ${failure.message}`);
    this.notices.fire({ kind: 'ended', session, failure });
  }
}

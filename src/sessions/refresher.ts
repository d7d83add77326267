import { backoff, type Clock, elapsed, sleep, type Stamp, stamp } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure } from '../base/failure.ts';
import { meaningOf } from '../base/failure-table.ts';
import type { Log } from '../base/log.ts';
import type { Server } from '../servers/server.ts';
import type { OAuthClients } from './clients.ts';
import { freshness, isDue } from './freshness.ts';
import type { Notice } from './notice.ts';
import { revokeTokens } from './revocation.ts';
import { canRefresh, missingScopes, type Session, tokenFields } from './session.ts';
import type { SessionStore } from './session-store.ts';

/** When an outage's back-off has no more than this left, a caller waits for it instead of being rejected. */
const MAX_WAIT_MS = 2_000;

interface Backoff {
  failure: Failure;
  count: number;
  since: Stamp;
  waitMs: number;
}

/** Gets a session its next token: once, however many callers and windows ask, and less often while it fails. */
export class Refresher {
  readonly failuresChanged = new Emitter();
  private readonly pending = new Map<string, Promise<void>>();
  /** By record, not id: a back-off is over as soon as any window stores a newer record. */
  private backoffs = new WeakMap<Session, Backoff>();
  private readonly announced = new WeakSet<Session>();

  constructor(
    private readonly store: SessionStore,
    private readonly clients: OAuthClients,
    private readonly notices: Emitter<Notice>,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  lastFailure(session: Session): Failure | undefined {
    return this.backoffs.get(session)?.failure;
  }

  clearFailures(): void {
    this.backoffs = new WeakMap();
    this.failuresChanged.fire();
  }

  /** Resolves when the session has a newer token, or has ended. */
  refresh(server: Server, session: Session): Promise<void> {
    let pending = this.pending.get(session.id);
    if (!pending) {
      const failure = this.lastFailure(session);
      const patience = failure && meaningOf(failure).state === 'unreachable' ? MAX_WAIT_MS : 0;
      if (failure && this.backoffLeft(session) > patience) return Promise.reject(failure);
      pending = this.refreshWithBackoff(server, session).finally(() => this.pending.delete(session.id));
      this.pending.set(session.id, pending);
    }
    return pending;
  }

  refreshInBackground(server: Server, session: Session): void {
    if (this.backoffLeft(session) <= 0) this.refresh(server, session).catch(() => undefined);
  }

  /** Resolves when no refresh is under way. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.pending.values());
  }

  private backoffLeft(session: Session): number {
    const state = this.backoffs.get(session);
    return state ? state.waitMs - elapsed(this.clock, state.since) : 0;
  }

  private async refreshWithBackoff(server: Server, seen: Session): Promise<void> {
    const count = (this.backoffs.get(seen)?.count ?? 0) + 1;
    const backOff = (session: Session, failure: Failure) => {
      const waitMs = backoff(this.clock, count, failure.retryAfterMs);
      this.backoffs.set(session, { failure, count, since: stamp(this.clock), waitMs });
      this.log.warn(`A refresh failed. The next try is in ${Math.round(waitMs / 1000)} s or later. ${failure.message}`);
      this.failuresChanged.fire();
    };

    if (this.backoffLeft(seen) > 0) await sleep(this.clock, this.backoffLeft(seen));
    try {
      await this.store.withLock(seen.id, async (session) => {
        const refreshedElsewhere = session && session !== seen && freshness(session, this.clock) === 'fresh';
        if (session?.place === server.id && !refreshedElsewhere) await this.requestToken(server, session);
      });
    } catch (error) {
      const failure = asFailure(error);
      const session = this.store.get(seen.id);
      if (!session) return;
      backOff(session, failure);
      if (meaningOf(failure).state === 'needs-user' && !this.announced.has(session)) {
        this.announced.add(session);
        this.notices.fire({ kind: 'refresh-failed', session, failure });
      }
      throw failure;
    }
    const refreshed = this.store.get(seen.id);
    // Without a back-off, tokens that arrive already expired would be requested in a loop.
    if (refreshed && isDue(refreshed, this.clock)) {
      const fix = "Check this computer's clock, and the token lifetime on the server.";
      backOff(refreshed, new Failure('reply', `The token from ${server.name} had expired when it arrived. ${fix}`));
    }
  }

  private async requestToken(server: Server, session: Session): Promise<void> {
    if (!canRefresh(session)) {
      const failure = new Failure(
        'grant',
        `Its token has expired, and ${server.name} gave no refresh token. Sign in again.`,
      );
      if (freshness(session, this.clock) === 'expired') await this.end(session, failure);
      return;
    }

    const client = await this.clients.create(server, session);
    const { id, keySecret, refreshToken = '', requested, granted } = session;
    let refreshed: Session;
    try {
      const tokens = await (keySecret ? client.clientCredentials(requested) : client.refresh(refreshToken));
      refreshed = { ...session, ...tokenFields(tokens, server, requested, session) };
    } catch (error) {
      const failure = asFailure(error);
      if (meaningOf(failure).state === 'unreachable') throw failure;
      // Where the windows share no lock, a refusal may only mean that another window was first.
      if ((await this.store.reread(id)) !== session) return;
      if (meaningOf(failure).state === 'ended') return this.end(session, failure);
      throw failure;
    }

    await this.store.save(refreshed, true);
    if (this.store.hasEnded(id)) {
      // A sign-out came first, and could not revoke tokens that did not exist yet.
      if (server.endpoints.revocation) void revokeTokens(client, refreshed);
      return;
    }
    this.log.debug(`Refreshed a token from ${server.name}.`);
    const missing = missingScopes(refreshed, granted);
    if (missing.length) this.notices.fire({ kind: 'narrowed', session: refreshed, missing });
  }

  private async end(session: Session, failure: Failure): Promise<void> {
    await this.store.end(session, 'ended');
    this.notices.fire({ kind: 'refresh-failed', session, failure });
  }
}

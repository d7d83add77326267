import { Accounts } from '../accounts/accounts.ts';
import { findAccount } from '../accounts/edits.ts';
import { canRefresh, missingScopes, type Notice, type Session, tokenFields } from '../accounts/session.ts';
import { Sessions } from '../accounts/sessions.ts';
import { backoff, type Clock, elapsed, type PendingWork, sleep, type Stamp, stamp } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { meaningOf } from '../base/failure-table.ts';
import { asFailure, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { StateStore } from '../store/state-store.ts';
import type { OAuthClients } from './clients.ts';
import { expiredOnArrival, isDue, isExpired } from './freshness.ts';
import { revokeTokens } from './revocation.ts';

/** When an outage's back-off has no more than this left, a caller with no valid token waits for it. */
const MAX_WAIT_MS = 2_000;
/** The longest back-off while nothing answers. Such tries cost the server nothing, and notice soon when the network is back. */
const UNANSWERED_MS = 4_000;
const MAX_RETRY_AFTER_MS = 3_600_000;

interface Backoff {
  failure: Failure;
  count: number;
  since: Stamp;
  waitMs: number;
  /** The user has been notified. */
  told: boolean;
}

interface Parts {
  store: StateStore;
  accounts: Accounts;
  sessions: Sessions;
  clients: OAuthClients;
  notices: Emitter<Notice>;
  clock: Clock;
  log: Log;
}

const lockOf = (sessionId: string) => `refresh.${sessionId}`;

/** Gets a session its next token: once, however many callers and windows ask, and less often while it fails. */
export class Refresher {
  readonly failuresChanged = new Emitter();
  private readonly pending = new Map<string, PendingWork>();
  /** Keyed by the session object, which is replaced when any window stores a new token. That ends its back-off. */
  private backoffs = new WeakMap<Session, Backoff>();

  constructor(private readonly parts: Parts) {}

  lastFailure(session: Session): Failure | undefined {
    return this.backoffs.get(session)?.failure;
  }

  clearFailures(): void {
    this.backoffs = new WeakMap();
    this.failuresChanged.fire();
  }

  /** The next refresh of each is sent at once. Its failure stays on show until one succeeds. */
  endBackoffs(sessions: readonly Session[]): void {
    for (const session of sessions) {
      const state = this.backoffs.get(session);
      if (state) state.waitMs = 0;
    }
  }

  /** Shows that a caller has given up on a refresh, long before the refresh itself gives up. */
  reportDelay(session: Session, failure: Failure): void {
    if (this.backoffs.has(session)) return;
    this.backoffs.set(session, { failure, count: 0, since: stamp(this.parts.clock), waitMs: 0, told: false });
    this.failuresChanged.fire();
  }

  /** The refresh that this window or another is busy with. It may be revoking the session's token. */
  pendingRefresh({ id }: Session): PendingWork | undefined {
    return this.pending.get(id) ?? this.parts.store.otherWindows.workOn(lockOf(id));
  }

  /** Resolves when the session has a newer token, or has ended. */
  async refresh(session: Session): Promise<void> {
    const failure = this.lastFailure(session);
    const left = this.backoffLeft(session);
    if (failure && left > 0 && !this.pending.has(session.id)) {
      const outage = meaningOf(failure).state === 'unreachable';
      if (!outage || left > MAX_WAIT_MS || !isExpired(session, this.parts.clock)) throw failure;
      await sleep(this.parts.clock, left);
    }
    const pending = this.pending.get(session.id) ?? {
      since: this.parts.clock.steady(),
      done: this.refreshUnderLock(session).finally(() => this.pending.delete(session.id)),
    };
    this.pending.set(session.id, pending);
    return pending.done;
  }

  /** Resolves when no refresh is under way. */
  async settled(): Promise<void> {
    await Promise.allSettled([...this.pending.values()].map(({ done }) => done));
  }

  private backoffLeft(session: Session): number {
    const state = this.backoffs.get(session);
    return state ? state.waitMs - elapsed(this.parts.clock, state.since) : 0;
  }

  private backOff(session: Session, failure: Failure, count: number, started: Stamp): void {
    const { state, answered } = meaningOf(failure);
    const usual = backoff(this.parts.clock, count);
    const afterAnswerMs = Math.max(usual, Math.min(failure.retryAfterMs, MAX_RETRY_AFTER_MS));
    // Without an answer, the wait counts from the start of the try, which may itself have taken long.
    const afterSilenceMs = Math.min(usual + elapsed(this.parts.clock, started), UNANSWERED_MS);
    const since = answered ? stamp(this.parts.clock) : started;
    const waitMs = answered ? afterAnswerMs : afterSilenceMs;
    const told = !!this.backoffs.get(session)?.told;
    this.backoffs.set(session, { failure, count, since, waitMs, told: told || state === 'needs-user' });
    const seconds = Math.max(0, Math.round(this.backoffLeft(session) / 1000));
    this.parts.log.warn(`A refresh failed. The next try is in ${seconds} s or later. ${failure.message}`);
    this.failuresChanged.fire();
    if (state === 'needs-user' && !told) this.parts.notices.fire({ kind: 'refresh-failed', session, failure });
  }

  private async refreshUnderLock(seen: Session): Promise<void> {
    const count = (this.backoffs.get(seen)?.count ?? 0) + 1;
    const started = stamp(this.parts.clock);
    try {
      await this.parts.store.withLock(lockOf(seen.id), async () => {
        const session = this.parts.sessions.get(seen.id);
        if (!session) return;
        const refreshedElsewhere = session.issued.steady !== seen.issued.steady && !isDue(session, this.parts.clock);
        if (!refreshedElsewhere) await this.requestToken(session);
      });
    } catch (error) {
      const session = this.parts.sessions.get(seen.id);
      if (!session) return;
      this.backOff(session, asFailure(error), count, started);
      throw asFailure(error);
    }
    const refreshed = this.parts.sessions.get(seen.id);
    // Without a back-off, tokens that arrive already expired would be requested in a loop.
    if (refreshed && isDue(refreshed, this.parts.clock)) {
      this.backOff(refreshed, expiredOnArrival(this.parts.accounts.serverNameOf(refreshed.account)), count, started);
    }
  }

  private async requestToken(session: Session): Promise<void> {
    const { store, accounts, sessions, clients, notices, log } = this.parts;
    const server = accounts.serverOf(session.account);
    if (!canRefresh(session)) {
      const failure = new Failure(
        'grant',
        `Its token has expired, and ${server.name} gave no refresh token. Sign in again.`,
      );
      if (isExpired(session, this.parts.clock)) await this.end(session, failure);
      return;
    }

    const client = await clients.create(server, session);
    const { id, keySecret, refreshToken = '', requested, granted } = session;
    let fields: ReturnType<typeof tokenFields>;
    try {
      const tokens = await (keySecret ? client.clientCredentials(requested) : client.refresh(refreshToken));
      fields = tokenFields(tokens, requested, session);
    } catch (error) {
      const failure = asFailure(error);
      if (meaningOf(failure).state === 'unreachable') throw failure;
      // Where the windows share no lock, a refusal may only mean that another window was first.
      await store.reload(true);
      if (sessions.get(id)?.accessToken !== session.accessToken) return;
      if (meaningOf(failure).state === 'ended') return this.end(session, failure);
      throw failure;
    }

    const isSaved = await store.update((state) => {
      const stored = findAccount(state, session.account.id)?.account.sessions[id];
      if (stored) Object.assign(stored, fields);
      return !!stored;
    });
    const refreshed = { ...session, ...fields };
    if (!isSaved) {
      // A sign-out came first, and could not revoke tokens that did not exist yet.
      if (server.endpoints.revocation && !accounts.get(session.account.id)) void revokeTokens(client, refreshed);
      return;
    }
    log.debug(`Refreshed a token from ${server.name}.`);
    const missing = missingScopes(refreshed, granted);
    if (missing.length) notices.fire({ kind: 'narrowed', session: refreshed, missing });
  }

  private async end(session: Session, failure: Failure): Promise<void> {
    await this.parts.store.update(
      (state) => delete findAccount(state, session.account.id)?.account.sessions[session.id],
    );
    this.parts.notices.fire({ kind: 'refresh-failed', session, failure });
  }
}

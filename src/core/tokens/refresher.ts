import { Accounts } from '../accounts/accounts.ts';
import { findAccount } from '../accounts/edits.ts';
import { canRefresh, missingScopes, tokenFields, type Notice, type Session } from '../accounts/session.ts';
import { Sessions } from '../accounts/sessions.ts';
import { elapsed, sleep, timestamp, type Clock, type PendingWork, type Timestamp } from '../base/clock.ts';
import { digest, randomId } from '../base/crypto.ts';
import { Emitter } from '../base/emitter.ts';
import { meaningOf } from '../base/failure-table.ts';
import { asFailure, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { StateStore } from '../store/state-store.ts';
import type { Backoff } from '../store/state.ts';
import { failureIn, nextBackoff, waitLeft } from './backoff.ts';
import type { OAuthClients } from './clients.ts';
import { expiredOnArrival, isDue, isExpired } from './freshness.ts';
import { revokeTokens } from './revocation.ts';

/** If no more than this is left of an outage's backoff, a caller without a valid token waits for it to end. */
const MAX_WAIT_MS = 2_000;

interface PendingRefresh extends PendingWork {
  /** Set when a caller has stopped waiting for this refresh. */
  delay?: Failure;
}

interface Dependencies {
  store: StateStore;
  accounts: Accounts;
  sessions: Sessions;
  clients: OAuthClients;
  notices: Emitter<Notice>;
  clock: Clock;
  log: Log;
}

const lockOf = (sessionId: string) => `refresh.${sessionId}`;

/**
 * Refreshes a session's token. One refresh is sent however many callers and windows ask, and attempts become less
 * frequent while they fail.
 */
export class Refresher {
  /**
   * Fires when a refresh turns out to be slow. A failed refresh needs no event here, because it is stored and so
   * changes the accounts.
   */
  readonly delayed = new Emitter();
  private readonly processId = randomId();
  /** The refreshes that are in progress, by session id. */
  private readonly pending = new Map<string, PendingRefresh>();
  /** The ids of the sessions whose next refresh is sent regardless of their backoff. */
  private readonly hurried = new Set<string>();

  constructor(private readonly dependencies: Dependencies) {}

  lastFailure(session: Session): Failure | undefined {
    const stored = this.backoffOf(session);
    return stored ? failureIn(stored, this.dependencies.clock) : this.pending.get(session.id)?.delay;
  }

  /** Lets the next refresh of each session be sent immediately. The failure is still shown until a refresh succeeds. */
  endBackoffs(sessions: readonly Session[]): void {
    for (const { id, backoff } of sessions) if (backoff) this.hurried.add(id);
  }

  /**
   * Reports that a caller has stopped waiting for a refresh, which happens long before the refresh itself times out.
   */
  reportDelay({ id }: Session, failure: Failure): void {
    const pending = this.pending.get(id);
    if (!pending || pending.delay) return;
    pending.delay = failure;
    this.delayed.fire();
  }

  /**
   * Returns the refresh that is in progress in this window or another. That refresh may be revoking the session's
   * token.
   */
  pendingRefresh({ id }: Session): PendingWork | undefined {
    return this.pending.get(id) ?? this.dependencies.store.otherWindows.workOn(lockOf(id));
  }

  /** Refreshes the session. Resolves when it has a newer token or has ended. */
  async refresh(session: Session): Promise<void> {
    const { clock } = this.dependencies;
    const failure = this.lastFailure(session);
    const left = this.backoffLeft(session);
    if (failure && left > 0 && !this.pending.has(session.id)) {
      const outage = meaningOf(failure).state === 'unreachable';
      if (!outage || left > MAX_WAIT_MS || !isExpired(session, clock)) throw failure;
      await sleep(clock, left);
    }
    const pending = this.pending.get(session.id) ?? {
      since: clock.steady(),
      done: this.refreshUnderLock(session).finally(() => this.forget(session.id)),
    };
    this.pending.set(session.id, pending);
    return pending.done;
  }

  /** Resolves when no refresh is in progress. */
  async settled(): Promise<void> {
    await Promise.allSettled([...this.pending.values()].map(({ done }) => done));
  }

  private forget(sessionId: string): void {
    const wasDelayed = !!this.pending.get(sessionId)?.delay;
    this.pending.delete(sessionId);
    this.hurried.delete(sessionId);
    if (wasDelayed) this.delayed.fire();
  }

  private settingsOf({ account }: Session): string {
    return digest(this.dependencies.accounts.get(account.id)?.server?.settings);
  }

  private backoffOf(session: Session): Backoff | undefined {
    const backoff = this.dependencies.sessions.get(session.id)?.backoff;
    return backoff && backoff.settings === this.settingsOf(session) ? backoff : undefined;
  }

  private backoffLeft(session: Session): number {
    const stored = this.backoffOf(session);
    if (!stored || this.hurried.has(session.id)) return 0;
    const isForOthers = stored.onlyFor !== undefined && stored.onlyFor !== this.processId;
    return isForOthers ? 0 : waitLeft(stored, this.dependencies.clock);
  }

  private async refreshUnderLock(seen: Session): Promise<void> {
    const started = timestamp(this.dependencies.clock);
    const failure = await this.dependencies.store
      .withLock(lockOf(seen.id), () => this.tryUnlessOthersHave(seen, started))
      .catch((error: unknown) => this.backOff(seen, asFailure(error), started));
    if (failure) throw failure;
  }

  /**
   * Sends a refresh unless another window made one while this window waited for the lock. Resolves with the failure of
   * either attempt.
   */
  private async tryUnlessOthersHave(seen: Session, started: Timestamp): Promise<Failure | undefined> {
    const { sessions, accounts, clock } = this.dependencies;
    const session = sessions.get(seen.id);
    if (!session) return undefined;
    const wasRefreshed = session.issued.steady !== seen.issued.steady && !isDue(session, clock);
    if (wasRefreshed) return undefined;
    const hasFailedMeanwhile = session.backoff?.since.steady !== seen.backoff?.since.steady;
    if (hasFailedMeanwhile && this.backoffLeft(session) > 0) return this.lastFailure(session);

    const lastBackoff = this.backoffOf(session);
    try {
      await this.requestToken(session);
    } catch (error) {
      return this.backOff(session, asFailure(error), started);
    }
    const refreshed = sessions.get(seen.id);
    if (!refreshed || !isDue(refreshed, clock)) return undefined;
    // Without a backoff, tokens that are already expired on arrival would be requested in a loop.
    await this.backOff(refreshed, expiredOnArrival(accounts.serverNameOf(session.account)), started, lastBackoff);
    return undefined;
  }

  /** Stores a backoff for the session. Resolves with the failure, unless the session no longer exists. */
  private async backOff(
    session: Session,
    failure: Failure,
    started: Timestamp,
    last = this.backoffOf(session),
  ): Promise<Failure | undefined> {
    const { store, sessions, notices, clock, log } = this.dependencies;
    if (!sessions.get(session.id)) return undefined;
    const failed = { failure, started, processId: this.processId, settings: this.settingsOf(session) };
    const next = nextBackoff(last, failed, clock);
    const seconds = Math.round(waitLeft(next, clock) / 1000);
    log.warn(`A refresh failed. The next attempt is in ${seconds} s or later. ${failure.message}`);
    await store.update((state) => {
      const stored = findAccount(state, session.account.id)?.account.sessions[session.id];
      if (stored?.issued.steady === session.issued.steady) stored.backoff = next;
    });
    if (next.wasUserTold && !last?.wasUserTold) notices.fire({ kind: 'refresh-failed', session, failure });
    return failure;
  }

  private async requestToken(session: Session): Promise<void> {
    const { store, accounts, sessions, clients, notices, clock, log } = this.dependencies;
    const server = accounts.serverOf(session.account);
    if (!canRefresh(session)) {
      const failure = new Failure(
        'grant',
        `Its token has expired, and ${server.name} gave no refresh token.`,
        'Sign in again.',
      );
      if (isExpired(session, clock)) await this.end(session, failure);
      return;
    }

    const client = clients.create(server, session);
    const { id, keySecret, refreshToken = '', requested, granted } = session;
    let fields: ReturnType<typeof tokenFields>;
    try {
      const tokens = await (keySecret ? client.clientCredentials(requested) : client.refresh(refreshToken));
      fields = tokenFields(tokens, requested, session);
    } catch (error) {
      const failure = asFailure(error);
      if (meaningOf(failure).state === 'unreachable') throw failure;
      // If the windows share no lock, a rejection may only mean that another window refreshed first.
      await store.reload(true);
      if (sessions.get(id)?.accessToken !== session.accessToken) return;
      if (meaningOf(failure).state === 'ended') return this.end(session, failure);
      throw failure;
    }

    const isSaved = await store.update((state) => {
      const stored = findAccount(state, session.account.id)?.account.sessions[id];
      if (!stored) return false;
      // A suspended process loses its lock, and another process may then have stored a newer token that revoked this
      // one.
      const wasReplaced = stored.accessToken !== session.accessToken;
      const isOvertaken = wasReplaced && elapsed(clock, stored.issued) < elapsed(clock, fields.issued);
      if (!isOvertaken) Object.assign(stored, fields, { backoff: undefined });
      return true;
    });
    const refreshed = { ...session, ...fields };
    if (!isSaved) {
      // The session was signed out during the refresh. The sign-out could not revoke these tokens, because they did not
      // exist yet.
      if (server.endpoints.revocation && !accounts.get(session.account.id)) void revokeTokens(client, refreshed);
      return;
    }
    log.debug(`Refreshed a token from ${server.name}.`);
    const missing = missingScopes(refreshed, granted);
    if (missing.length) notices.fire({ kind: 'narrowed', session: refreshed, missing });
  }

  private async end(session: Session, failure: Failure): Promise<void> {
    await this.dependencies.store.update(
      (state) => delete findAccount(state, session.account.id)?.account.sessions[session.id],
    );
    this.dependencies.notices.fire({ kind: 'refresh-failed', session, failure });
  }
}

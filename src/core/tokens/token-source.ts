import { Accounts } from '../accounts/accounts.ts';
import { canRefresh, type Session } from '../accounts/session.ts';
import type { Sessions } from '../accounts/sessions.ts';
import { type Clock, withTimeout } from '../base/clock.ts';
import { meaningOf } from '../base/failure-table.ts';
import { asFailure, Failure, noAnswer } from '../base/failure.ts';
import type { KnownServers } from '../servers/server-config.ts';
import { isDue, isExpired } from './freshness.ts';
import { closest, type SessionQuery } from './matching.ts';
import type { Refresher } from './refresher.ts';

/** VS Code queues a window's other calls behind this one, so every call must settle within 15 seconds. */
export const CALL_MS = 14_000;
/** If a refresh takes longer than this, the old token is returned as long as it is still valid. */
const SLOW_MS = 5_000;
/**
 * Several attempts are allowed, because a new token can already be expired, for example if the computer slept during
 * the request.
 */
const MAX_TRIES = 3;

export interface FailedRefresh {
  session: Session;
  failure: Failure;
}

interface Dependencies {
  config: KnownServers;
  accounts: Accounts;
  sessions: Sessions;
  refresher: Refresher;
  clock: Clock;
}

/** Provides valid tokens, and refreshes them when needed. */
export class TokenSource {
  constructor(private readonly dependencies: Dependencies) {}

  /**
   * Returns the best matching session, with a valid token, of the named account or else of each account on the default
   * server. A session that needs the user's action is left out. An outage rejects the whole call, so that it can never
   * change whose token a caller gets.
   */
  async get(scopes: readonly string[], accountId?: string, waitMs = CALL_MS): Promise<Session[]> {
    const { config, sessions, clock } = this.dependencies;
    const deadline = clock.steady() + waitMs;
    // An empty result must mean that the user is signed out, and never that the storage or the settings are broken.
    const storageFailure = await sessions.load(CALL_MS);
    if (storageFailure) throw storageFailure;
    const matches = await this.liveAmong(
      () => this.candidatesFor(accountId),
      this.queryFor(scopes, accountId),
      deadline,
    );
    if (!matches.length && config.problem && sessions.hidden.length) throw config.problem;
    return matches;
  }

  /** Returns the sessions that `get` would use, without refreshing them. */
  stored(scopes: readonly string[], accountId?: string): Session[] {
    return closest(this.candidatesFor(accountId), this.queryFor(scopes, accountId));
  }

  /**
   * Refreshes the session now, even if its token is fresh. With `rejectedToken`, it refreshes only if the session still
   * has that token.
   */
  async refresh(session: Session, rejectedToken = session.accessToken, waitMs = CALL_MS): Promise<Session> {
    if (rejectedToken !== session.accessToken) return session;
    const { label } = session.account;
    const server = this.dependencies.accounts.serverOf(session.account);
    if (!canRefresh(session))
      throw new Failure('refused', `${server.name} gave no refresh token for ${label}.`, 'Sign in again.');
    await this.waitUntil(
      this.dependencies.clock.steady() + waitMs,
      session,
      this.dependencies.refresher.refresh(session),
    );
    const refreshed = this.dependencies.sessions.get(session.id);
    if (!refreshed) throw new Failure('grant', `The session of ${label} has ended.`, 'Sign in again.');
    return refreshed;
  }

  tooSlow({ account }: Session): Failure {
    const { config, accounts } = this.dependencies;
    const { section } = accounts.get(account.id)?.server ?? config.vendor;
    return noAnswer(accounts.serverNameOf(account), `${section}.serverUrl`);
  }

  /** Returns the sessions whose last refresh failed. */
  failing(): FailedRefresh[] {
    return this.dependencies.sessions.visible.flatMap((session) => {
      const failure = this.failureOf(session);
      return failure ? { session, failure } : [];
    });
  }

  failureOf(session: Session): Failure | undefined {
    return this.dependencies.refresher.lastFailure(session);
  }

  failureOfAccount(accountId: string): Failure | undefined {
    const ids = Object.keys(this.dependencies.accounts.get(accountId)?.sessions ?? {});
    const own = ids.flatMap((id) => this.dependencies.sessions.get(id) ?? []);
    return own.map((session) => this.failureOf(session)).find(Boolean);
  }

  /**
   * Lets the account's next refresh be sent regardless of its backoff. This is for a refresh that a person asked for.
   */
  skipBackoff(accountId: string): void {
    this.dependencies.refresher.endBackoffs(this.dependencies.sessions.of(accountId));
  }

  /** Refreshes these sessions without waiting for their backoff. Resolves with the first one that still fails. */
  async retry(sessions: readonly Session[]): Promise<FailedRefresh | undefined> {
    this.dependencies.refresher.endBackoffs(sessions);
    await Promise.allSettled(sessions.map((session) => this.refresh(session)));
    return this.failing().find(({ session }) => sessions.some(({ id }) => id === session.id));
  }

  private candidatesFor(accountId: string | undefined): readonly Session[] {
    return accountId === undefined ? this.dependencies.sessions.atDefaultServer : this.dependencies.sessions.visible;
  }

  private queryFor(scopes: readonly string[], accountId: string | undefined): SessionQuery {
    const { config, accounts } = this.dependencies;
    const server = accountId === undefined ? config.current : accounts.get(accountId)?.server;
    return { scopes, accountId, defaults: server?.defaultScopes };
  }

  /**
   * Returns the matching sessions with valid tokens. A refresh can revoke the previous token, so this waits for each
   * refresh that is due or in progress, unless it is slow.
   */
  private async liveAmong(
    candidates: () => readonly Session[],
    query: SessionQuery,
    deadline: number,
  ): Promise<Session[]> {
    const { clock, refresher } = this.dependencies;
    const failures = new Map<string, Failure>();
    const tries = new Map<string, number>();
    const needsUser = (session: Session) => {
      const failure = failures.get(session.id);
      return !!failure && meaningOf(failure).state === 'needs-user' && isExpired(session, clock);
    };
    const mustWait = (session: Session) => {
      const hasGivenUp = failures.has(session.id) || (tries.get(session.id) ?? 0) >= MAX_TRIES;
      return !hasGivenUp && (isDue(session, clock) || !!refresher.pendingRefresh(session));
    };
    const wait = async (session: Session) => {
      tries.set(session.id, (tries.get(session.id) ?? 0) + 1);
      await this.waitForToken(session, deadline).catch((error) => failures.set(session.id, asFailure(error)));
    };
    const findMatches = () =>
      closest(
        candidates().filter((session) => !needsUser(session)),
        query,
      );

    // A refresh can end a session or exclude it, which makes another session the best match.
    let matches = findMatches();
    for (let due = matches.filter(mustWait); due.length; due = matches.filter(mustWait)) {
      await Promise.all(due.map(wait));
      matches = findMatches();
    }

    const expired = matches.find((session) => isExpired(session, clock));
    if (expired) throw failures.get(expired.id) ?? refresher.lastFailure(expired) ?? this.tooSlow(expired);
    return matches;
  }

  /**
   * Waits for the refresh that is due or in progress. Rejects if the refresh fails, or if it is slow while the old
   * token is still valid.
   */
  private async waitForToken(session: Session, deadline: number): Promise<void> {
    const { clock, refresher } = this.dependencies;
    const pending = refresher.pendingRefresh(session);
    const runningMs = pending ? clock.steady() - pending.since : 0;
    // A refresh that started long ago, or that was not due, was not requested by this call. If it fails, the network
    // may be back by now, so this call ignores the failure and makes its own attempt.
    const isOthersRefresh = pending && (runningMs >= SLOW_MS || !isDue(session, clock));
    const refresh = isOthersRefresh ? pending.done.catch(() => undefined) : refresher.refresh(session);

    const slow = this.tooSlow(session);
    try {
      await withTimeout(clock, Math.min(SLOW_MS - runningMs, deadline - clock.steady()), refresh, () => slow);
    } catch (error) {
      if (error !== slow) throw error;
      // The old token is returned instead, if it is still valid.
      if (!isExpired(session, clock)) throw error;
      await this.waitUntil(deadline, session, refresh);
    }
  }

  /** Stops waiting at the caller's deadline. The refresh continues, and its response is stored. */
  private waitUntil(deadline: number, session: Session, refresh: Promise<void>): Promise<void> {
    return withTimeout(this.dependencies.clock, deadline - this.dependencies.clock.steady(), refresh, () => {
      const failure = this.tooSlow(session);
      this.dependencies.refresher.reportDelay(session, failure);
      return failure;
    });
  }
}

import { canRefresh, type Session } from '../accounts/session.ts';
import type { Sessions } from '../accounts/sessions.ts';
import { type Clock, within } from '../base/clock.ts';
import { meaningOf } from '../base/failure-table.ts';
import { asFailure, Failure, noAnswer } from '../base/failure.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { isDue, isExpired } from './freshness.ts';
import { closest, type SessionQuery } from './matching.ts';
import type { Refresher } from './refresher.ts';

/** VS Code queues a window's calls behind this one, so it settles within 15 s whatever happens. */
export const CALL_MS = 14_000;
/** Once a refresh has taken this long, a token that is still valid is served. */
const SLOW_MS = 5_000;
/** A new token can be expired on arrival, as when the computer slept during the request. */
const MAX_TRIES = 3;

export interface FailedRefresh {
  session: Session;
  failure: Failure;
}

/** Answers requests for live tokens, and refreshes where that is needed. */
export class TokenSource {
  constructor(
    private readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly refresher: Refresher,
    private readonly clock: Clock,
  ) {}

  /**
   * The closest session of each account at the server in the settings, with a live token. A session that needs the
   * user is left out. An outage rejects the whole call, so that it can never change whose token a caller gets.
   */
  async get(scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const { config, sessions, clock } = this;
    const deadline = clock.steady() + CALL_MS;
    const storageFailure = await sessions.load(CALL_MS);
    if (config.held) await config.held;
    const query = { scopes, accountId, defaults: config.current?.defaultScopes };
    const matches = await this.liveAmong(() => sessions.visible, query, deadline);
    // A switch that began during a refresh must not let the old server's token out beside the new one's settings.
    if (config.held) return this.get(scopes, accountId);
    // An empty answer must mean signed out, and never that the storage or the settings are broken.
    if (storageFailure && !(accountId && matches.length)) throw storageFailure;
    if (config.problem && sessions.hidden.length) throw config.problem;
    return matches;
  }

  /** The same for one account, whether or not the settings name its server. */
  async forAccount(accountId: string, scopes: readonly string[]): Promise<Session | undefined> {
    const deadline = this.clock.steady() + CALL_MS;
    const storageFailure = await this.sessions.load(CALL_MS);
    const [session] = await this.liveAmong(
      () => this.sessions.of(accountId),
      this.queryFor(accountId, scopes),
      deadline,
    );
    if (storageFailure && !session) throw storageFailure;
    return session;
  }

  /** The session that `forAccount` would start from. */
  storedFor(accountId: string, scopes: readonly string[]): Session | undefined {
    return closest(this.sessions.of(accountId), this.queryFor(accountId, scopes))[0];
  }

  /** Refreshes now, however fresh the token is. With `rejectedToken`, only if that is still the session's token. */
  async refresh(session: Session, rejectedToken = session.accessToken): Promise<Session> {
    if (rejectedToken !== session.accessToken) return session;
    const { label } = session.account;
    if (!canRefresh(session)) {
      const server = this.sessions.serverNameOf(session);
      throw new Failure('refused', `${server} gave no refresh token for ${label}. Sign in again.`);
    }
    await this.waitUntil(this.clock.steady() + CALL_MS, session, this.refresher.refresh(session));
    const refreshed = this.sessions.all.find(({ id }) => id === session.id);
    if (!refreshed) throw new Failure('grant', `The session of ${label} has ended. Sign in again.`);
    return refreshed;
  }

  tooSlow(session: Session): Failure {
    return noAnswer(this.sessions.serverNameOf(session), `${this.config.vendor.section}.serverUrl`);
  }

  /** The sessions whose last refresh failed. */
  failing(): FailedRefresh[] {
    return this.sessions.all.flatMap((session) => {
      const failure = this.failureOf(session);
      return failure ? { session, failure } : [];
    });
  }

  failureOf(session: Session): Failure | undefined {
    return this.refresher.lastFailure(session);
  }

  /** For a refresh that a person asks for: the account's next one is sent whatever its back-off. */
  skipBackoff(accountId: string): void {
    this.refresher.endBackoffs(this.sessions.all.filter(({ account }) => account.id === accountId));
  }

  /** Tries these again without waiting for their back-off. Resolves with the first that still fails. */
  async retry(sessions: readonly Session[]): Promise<FailedRefresh | undefined> {
    this.refresher.endBackoffs(sessions);
    await Promise.allSettled(sessions.map((session) => this.refresh(session)));
    return this.failing().find(({ session }) => sessions.some(({ id }) => id === session.id));
  }

  private queryFor(accountId: string, scopes: readonly string[]): SessionQuery {
    const [session] = this.sessions.of(accountId);
    return { scopes, accountId, defaults: session && this.sessions.serverOf(session)?.defaultScopes };
  }

  /** A refresh can revoke the token before it, so this waits for each one that is due or under way, unless it is slow. */
  private async liveAmong(
    candidates: () => readonly Session[],
    query: SessionQuery,
    deadline: number,
  ): Promise<Session[]> {
    const { clock, refresher } = this;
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

    // A refresh can end a session or leave it out, which makes another one the closest.
    let matches = findMatches();
    for (let due = matches.filter(mustWait); due.length; due = matches.filter(mustWait)) {
      await Promise.all(due.map(wait));
      matches = findMatches();
    }

    const expired = matches.find((session) => isExpired(session, clock));
    if (expired) throw failures.get(expired.id) ?? refresher.lastFailure(expired) ?? this.tooSlow(expired);
    return matches;
  }

  /** Waits for the refresh that is due or under way. Rejects if it fails, or is slow while the old token is valid. */
  private async waitForToken(session: Session, deadline: number): Promise<void> {
    const { clock, refresher } = this;
    const pending = refresher.pendingRefresh(session);
    const untilSlowMs = SLOW_MS - (pending ? clock.steady() - pending.since : 0);
    // If a refresh that began long ago fails, the network may be back by now. Ignoring that failure gives a new try.
    const onlyWatches = pending && (untilSlowMs <= 0 || !isDue(session, clock));
    const refresh = onlyWatches ? pending.done.catch(() => undefined) : refresher.refresh(session);
    const slow = this.tooSlow(session);
    try {
      await within(clock, Math.min(untilSlowMs, deadline - clock.steady()), refresh, () => slow);
    } catch (error) {
      const mustWaitOn = error === slow && isExpired(session, clock);
      if (!mustWaitOn) throw error;
      await this.waitUntil(deadline, session, refresh);
    }
  }

  /** Lets the caller go at its deadline. The refresh goes on, and its reply is stored. */
  private waitUntil(deadline: number, session: Session, refresh: Promise<void>): Promise<void> {
    return within(this.clock, deadline - this.clock.steady(), refresh, () => {
      const failure = this.tooSlow(session);
      this.refresher.reportDelay(session, failure);
      return failure;
    });
  }
}

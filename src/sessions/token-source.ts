import { type Clock, within } from '../base/clock.ts';
import { asFailure, Failure, noAnswer } from '../base/failure.ts';
import { meaningOf } from '../base/failure-table.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { isDue, isExpired } from './freshness.ts';
import { closest } from './matching.ts';
import type { Refresher } from './refresher.ts';
import { canRefresh, type Session } from './session.ts';
import type { Sessions } from './sessions.ts';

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

export function tooSlow({ current, vendor }: ServerConfig): Failure {
  return noAnswer(current?.name ?? vendor.label, `${vendor.section}.serverUrl`);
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
   * The closest session of each account, with a live token. A session that needs the user is left out.
   * A refresh can revoke the token before it, so none is left running behind the answer unless it is slow.
   * An outage rejects the whole call, so that it can never change whose token a caller gets.
   */
  async get(scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const { clock, sessions } = this;
    const deadline = clock.steady() + CALL_MS;
    const unread = await sessions.load(CALL_MS);
    const failures = new Map<string, Failure>();
    const tries = new Map<string, number>();
    const refresh = async (session: Session) => {
      tries.set(session.id, (tries.get(session.id) ?? 0) + 1);
      await this.waitForToken(session, deadline).catch((error) => failures.set(session.id, asFailure(error)));
    };
    const needsUser = (session: Session) => {
      const failure = failures.get(session.id);
      return !!failure && meaningOf(failure).state === 'needs-user' && isExpired(session, clock);
    };

    // A refresh can end a session or leave it out, which makes another one the closest.
    let matches: Session[];
    for (;;) {
      matches = closest(
        sessions.visible.filter((session) => !needsUser(session)),
        scopes,
        accountId,
      );
      const due = matches.filter(
        (each) =>
          (isDue(each, clock) || this.refresher.pendingRefresh(each)) &&
          !failures.has(each.id) &&
          (tries.get(each.id) ?? 0) < MAX_TRIES,
      );
      if (!due.length) break;
      await Promise.all(due.map(refresh));
    }

    const expired = matches.find((session) => isExpired(session, clock));
    if (expired) throw failures.get(expired.id) ?? this.refresher.lastFailure(expired) ?? tooSlow(this.config);
    // No session must mean signed out, and never that storage or the settings are broken.
    if (unread && !(accountId && matches.length)) throw unread;
    if (this.config.problem && sessions.hidden.length) throw this.config.problem;
    return matches;
  }

  /** Refreshes now, however fresh the token is. With `rejectedToken`, only if that is still the session's token. */
  async refresh(session: Session, rejectedToken = session.accessToken): Promise<Session> {
    if (rejectedToken !== session.accessToken) return session;
    const { label } = session.account;
    if (!canRefresh(session)) {
      throw new Failure('refused', `${this.config.server.name} gave no refresh token for ${label}. Sign in again.`);
    }
    await this.before(this.clock.steady() + CALL_MS, session, this.refresher.refresh(this.config.server, session));
    const refreshed = this.sessions.visible.find(({ id }) => id === session.id);
    if (!refreshed) throw new Failure('grant', `The session of ${label} has ended. Sign in again.`);
    return refreshed;
  }

  /** The sessions whose last refresh failed. */
  failing(): FailedRefresh[] {
    return this.sessions.visible.flatMap((session) => {
      const failure = this.failureOf(session);
      return failure ? { session, failure } : [];
    });
  }

  failureOf(session: Session): Failure | undefined {
    return this.refresher.lastFailure(session);
  }

  /** For a refresh that a person asks for: the account's next one is sent whatever its back-off. */
  skipBackoff(accountId: string): void {
    this.refresher.endBackoffs(this.sessions.visible.filter(({ account }) => account.id === accountId));
  }

  /** Tries these again without waiting for their back-off. Resolves with the first that still fails. */
  async retry(failed: readonly FailedRefresh[]): Promise<FailedRefresh | undefined> {
    this.refresher.endBackoffs(failed.map(({ session }) => session));
    await Promise.allSettled(failed.map(({ session }) => this.refresh(session)));
    return this.failing()[0];
  }

  /** Waits for the refresh that is due or under way. Rejects if it fails, or is slow while the old token is valid. */
  private async waitForToken(session: Session, deadline: number): Promise<void> {
    const { clock, refresher } = this;
    const pendingRefresh = refresher.pendingRefresh(session);
    const untilSlow = SLOW_MS - (pendingRefresh ? clock.steady() - pendingRefresh.since : 0);
    // The failure of an old try is no answer: the network may have come back since it began.
    const refresh =
      pendingRefresh && (untilSlow <= 0 || !isDue(session, clock))
        ? pendingRefresh.done.catch(() => undefined)
        : refresher.refresh(this.config.server, session);
    const slow = tooSlow(this.config);
    await within(clock, Math.min(untilSlow, deadline - clock.steady()), refresh, () => slow).catch((error: unknown) => {
      if (error !== slow || !isExpired(session, clock)) throw error;
      return this.before(deadline, session, refresh);
    });
  }

  /** Lets the caller go at its deadline. The refresh goes on, and its reply is stored. */
  private before(deadline: number, session: Session, refresh: Promise<void>): Promise<void> {
    return within(this.clock, deadline - this.clock.steady(), refresh, () => {
      this.refresher.reportDelay(session, tooSlow(this.config));
      return tooSlow(this.config);
    });
  }
}

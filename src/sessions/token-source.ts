import { type Clock, within } from '../base/clock.ts';
import { asFailure, Failure } from '../base/failure.ts';
import { meaningOf } from '../base/failure-table.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { freshness, isDue } from './freshness.ts';
import { closest } from './matching.ts';
import type { Refresher } from './refresher.ts';
import { canRefresh, type Session } from './session.ts';
import type { Sessions } from './sessions.ts';

/** VS Code queues a window's calls behind this one, so it settles within 15 s whatever happens. */
const CALL_MS = 14_000;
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
   * The closest session of each account, with a live token. A session that needs the user is left out.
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
      await this.refreshBefore(deadline, session).catch((error) => failures.set(session.id, asFailure(error)));
    };
    const needsUser = (session: Session) => {
      const failure = failures.get(session.id);
      return !!failure && meaningOf(failure).state === 'needs-user' && freshness(session, clock) === 'expired';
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
        (each) => isDue(each, clock) && !failures.has(each.id) && (tries.get(each.id) ?? 0) < MAX_TRIES,
      );
      if (!due.length) break;
      await Promise.all(due.map(refresh));
    }

    for (const session of matches) {
      const state = freshness(session, clock);
      if (state === 'expired') throw failures.get(session.id) ?? this.refresher.lastFailure(session) ?? this.tooSlow();
      if (state === 'aging') this.refresher.refreshInBackground(this.config.server, session);
    }
    // No session must mean signed out, and never that storage or the settings are broken.
    if (unread && !(accountId && matches.length)) throw unread;
    if (this.config.problem && sessions.hidden.length) throw this.config.problem;
    return matches;
  }

  /**
   * `get`, as VS Code must be given it. When an extension's chosen account is missing from the answer, VS Code silently
   * hands out another allowed account's session, but only if there is exactly one. So while an account is missing,
   * each session is listed twice. An extension that chose an account that is there still gets it.
   */
  async getForEditor(scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const live = await this.get(scopes, accountId);
    if (accountId !== undefined) return live;
    const someoneIsLeftOut = closest(this.sessions.visible, scopes).length > live.length;
    return live.flatMap((each) => (someoneIsLeftOut || this.sessions.outlivedAnother(each) ? [each, each] : [each]));
  }

  /** Refreshes now, however fresh the token is. */
  async refresh(session: Session): Promise<Session> {
    const { label } = session.account;
    if (!canRefresh(session)) {
      throw new Failure('refused', `${this.config.server.name} gave no refresh token for ${label}. Sign in again.`);
    }
    await this.refreshBefore(this.clock.steady() + CALL_MS, session);
    const refreshed = this.sessions.visible.find(({ id }) => id === session.id);
    if (!refreshed) throw new Failure('grant', `The session of ${label} has ended. Sign in again.`);
    return refreshed;
  }

  /** The sessions whose last refresh failed. */
  failing(): FailedRefresh[] {
    return this.sessions.visible.flatMap((session) => {
      const failure = this.refresher.lastFailure(session);
      return failure ? { session, failure } : [];
    });
  }

  /** Tries these again without waiting for their back-off. Resolves with the first that still fails. */
  async retry(failed: readonly FailedRefresh[]): Promise<FailedRefresh | undefined> {
    this.refresher.clearFailures();
    await Promise.allSettled(failed.map(({ session }) => this.refresh(session)));
    return this.failing()[0];
  }

  private refreshBefore(deadline: number, session: Session): Promise<void> {
    const refresh = this.refresher.refresh(this.config.server, session);
    return within(this.clock, deadline - this.clock.steady(), refresh, () => this.tooSlow());
  }

  private tooSlow(): Failure {
    return new Failure('network', `A new token from ${this.config.vendor.label} is taking too long. Try again soon.`);
  }
}

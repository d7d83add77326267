import type { Session } from '../../core/accounts/session.ts';
import { type Clock, elapsed } from '../../core/base/clock.ts';
import { Failure } from '../../core/base/failure.ts';
import type { Uses } from '../ui/ui.ts';

/** This many consecutive rejected tokens are replaced without a delay. */
const AT_ONCE = 8;
/**
 * The longest delay between refreshes. A token that has worked for this long, or for half of its lifetime, shows that
 * the API works.
 */
const PROOF_MS = 300_000;

interface Rejections {
  /** The number of consecutive tokens that were rejected. */
  count: number;
  lastToken: string;
  /** The earliest time for the next refresh, on the monotonic clock. */
  refreshAt: number;
}

/**
 * Implements `applixure.refresh` with `rejectedToken`, and limits its rate. Each refresh fires an event, which may make
 * an extension call the API again.
 */
export class ConsumerRefresh {
  /** The rejections so far, by session id. */
  private readonly rejections = new Map<string, Rejections>();

  async refresh(
    { tokens, network }: Uses<'tokens' | 'network'>,
    session: Session,
    rejectedToken: string | undefined,
  ): Promise<void> {
    if (rejectedToken === session.accessToken && !this.mayRefresh(session, network.clock)) {
      const problem = `The API rejects even new tokens of ${session.account.label}, so no further token is requested for a while.`;
      throw new Failure('refused', problem, `Check that the API belongs to this account's server.`);
    }
    await tokens.refresh(session, rejectedToken);
  }

  private mayRefresh({ id, accessToken, issued, lifetimeMs = Infinity }: Session, clock: Clock): boolean {
    let state = this.rejections.get(id);
    // Several calls that report the same rejected token count only once.
    if (state?.lastToken !== accessToken) {
      const hasLasted = elapsed(clock, issued) >= Math.min(PROOF_MS, lifetimeMs / 2);
      const count = hasLasted ? 1 : (state?.count ?? 0) + 1;
      const waitMs = count > AT_ONCE ? Math.min(PROOF_MS, 250 * 2 ** count) : 0;
      state = { count, lastToken: accessToken, refreshAt: clock.steady() + waitMs };
      this.rejections.set(id, state);
    }
    return clock.steady() >= state.refreshAt;
  }
}

import type { Accounts } from '../../core/accounts/accounts.ts';
import type { Session } from '../../core/accounts/session.ts';
import type { Sessions } from '../../core/accounts/sessions.ts';
import { backoff, type Clock, sleep } from '../../core/base/clock.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { closest } from '../../core/tokens/matching.ts';
import type { TokenSource } from '../../core/tokens/token-source.ts';

/**
 * Live sessions, as VS Code must be given them. When an extension's chosen account is missing from the answer, VS Code
 * silently hands out another allowed account's session, but only if there is exactly one. So while an account is
 * missing, each session is listed twice. An extension that chose an account that is there still gets it.
 */
export class EditorAnswer {
  private isRetrying = false;

  constructor(private readonly parts: { tokens: TokenSource; sessions: Sessions; accounts: Accounts; clock: Clock }) {}

  async get(scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const { tokens, sessions, accounts } = this.parts;
    const live = await tokens.get(scopes, accountId).catch((error: unknown) => {
      if (!this.isRetrying) void this.retryUntilReachable();
      throw error;
    });
    if (accountId !== undefined) return live;
    const someoneIsLeftOut = closest(sessions.visible, { scopes }).length > live.length || sessions.hasUnreadable;
    return live.flatMap((each) => (someoneIsLeftOut || accounts.couldStandIn(each.account.id) ? [each, each] : [each]));
  }

  /** A consumer that was refused waits for an event. So its refresh is tried again, and the new token fires one. */
  private async retryUntilReachable(): Promise<void> {
    const { tokens, sessions, clock } = this.parts;
    const unreachable = () =>
      tokens
        .failing()
        .filter(
          ({ session, failure }) => sessions.visible.includes(session) && meaningOf(failure).state === 'unreachable',
        );
    this.isRetrying = true;
    for (let failures = 3; unreachable().length; failures++) {
      await sleep(clock, backoff(clock, failures));
      await Promise.allSettled(unreachable().map(({ session }) => tokens.refresh(session)));
    }
    this.isRetrying = false;
  }
}

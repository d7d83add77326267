import { closest } from '../sessions/matching.ts';
import type { Session } from '../sessions/session.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { TokenSource } from '../sessions/token-source.ts';
import type { Accounts } from './accounts.ts';

/**
 * Live sessions, as VS Code must be given them. When an extension's chosen account is missing from the answer, VS Code
 * silently hands out another allowed account's session, but only if there is exactly one. So while an account is
 * missing, each session is listed twice. An extension that chose an account that is there still gets it.
 */
export class EditorAnswer {
  constructor(
    private readonly tokens: TokenSource,
    private readonly sessions: Sessions,
    private readonly accounts: Accounts,
  ) {}

  async get(scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const live = await this.tokens.get(scopes, accountId);
    if (accountId !== undefined) return live;
    const someoneIsLeftOut =
      closest(this.sessions.visible, { scopes }).length > live.length || this.sessions.hasUnreadable;
    return live.flatMap((each) =>
      someoneIsLeftOut || this.accounts.couldStandIn(each.account.id) ? [each, each] : [each],
    );
  }
}

import { needsUserError } from '../base/command-error.ts';
import { plainText } from '../base/text.ts';
import type { AccountChoice } from '../ipc/backend.ts';
import { conflictMessage } from '../servers/api-conflict.ts';
import type { Server } from '../servers/server.ts';
import type { Session } from '../sessions/session.ts';
import { chooseAccount, matchingAccounts, notAllowed } from './choose-account.ts';
import type { Allowed } from './permission.ts';
import { readOnlyError } from './read-only.ts';
import type { ScriptTokens, Wanted } from './script-tokens.ts';

/** An allowed account as one command uses it, and where its tokens come from. */
export interface AllowedAccount extends Allowed {
  source: ScriptTokens;
  /** The command gave its label. */
  isNamed: boolean;
}

/** What a token is wanted for, if that is more than reading. It completes "… is allowed read-only, so". */
export type BeyondReading = string | undefined;

/** Throws for an account that may not answer because the user has switched to another server. */
export function requireInSettingsOrNamed({ account, source, isNamed, inUse }: AllowedAccount): void {
  if (isNamed || inUse) return;
  const { problem: wrongSetting, current } = source.config;
  if (wrongSetting) throw wrongSetting;
  const problem = `${account.label} belongs to a server or client that your settings do not name now, so it answers only when --account names it.`;
  const fix = `In VS Code, run "Applixure: Use in Terminal" for an account at ${current?.name ?? 'your server'}, or switch back in "Applixure: Manage Accounts".`;
  throw needsUserError(`${problem} ${fix}`);
}

/** Gives a warning for a call that names its account, and throws for any other, while `apis` wait for the user. */
export function apiWarning({ account, source, isNamed }: AllowedAccount): string | undefined {
  const conflict = source.conflictOf(account);
  if (!conflict) return undefined;
  if (conflict.problem && !isNamed) throw conflict.problem;
  const choices = conflict.problem ? '"Restore APIs"' : '"Use These APIs" or "Restore APIs"';
  const text = `${conflictMessage(conflict)} In VS Code, run "Applixure: Manage Accounts" and choose ${choices}.`;
  if (isNamed) return plainText(text);
  throw needsUserError(plainText(text));
}

/** The only way from a command to a token: through the accounts that the user has allowed. */
export class Access {
  constructor(
    private readonly sources: readonly ScriptTokens[],
    private readonly allowed: () => Allowed[],
  ) {}

  /** Throws if there is none. */
  matching(choice: AccountChoice): AllowedAccount[] {
    return matchingAccounts(this.allowed(), choice).map((allowed) => this.withSource(allowed, choice));
  }

  async choose(choice: AccountChoice, target?: string): Promise<AllowedAccount> {
    const serverOf = (allowed: Allowed): Server => this.withSource(allowed, choice).source.serverOf(allowed.account);
    const chosen = chooseAccount(this.allowed(), choice, target, serverOf);
    await choice.onChosen?.({ accountId: chosen.account.id, readOnly: chosen.readOnly });
    return this.withSource(chosen, choice);
  }

  async session(chosen: AllowedAccount, wanted: Wanted, beyondReading: BeyondReading): Promise<Session> {
    this.check(chosen, wanted, beyondReading);
    const session = await chosen.source.live(chosen.account, wanted);
    // The user can stop, sign out or switch while the server answers.
    this.check(chosen, wanted, beyondReading);
    return session;
  }

  private check(chosen: AllowedAccount, { scopes = [] }: Wanted, beyondReading: BeyondReading): void {
    const { account, source } = chosen;
    const now = this.allowed().find((each) => each.account.id === account.id);
    if (!now) throw notAllowed();
    requireInSettingsOrNamed({ ...chosen, inUse: now.inUse });
    if (!now.readOnly && !chosen.readOnly) return;
    if (beyondReading) throw readOnlyError(account, beyondReading);
    if (source.lacksScopes(account, scopes))
      throw readOnlyError(account, 'it gets no scopes that it does not have yet');
  }

  private withSource(allowed: Allowed, choice: AccountChoice): AllowedAccount {
    const source = this.sources.find(({ config }) => config.vendor.id === allowed.providerId);
    if (!source) throw notAllowed();
    return { ...allowed, source, isNamed: choice.account !== undefined };
  }
}

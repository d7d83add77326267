import { needsUserError, usageError } from '../base/command-error.ts';
import type { AccountChoice } from '../ipc/backend.ts';
import type { Account, Session } from '../sessions/session.ts';
import type { Allowed } from './permission.ts';
import type { ScriptTokens, Wanted } from './script-tokens.ts';

/** An allowed account, and where its tokens come from. */
export interface AllowedAccount {
  account: Account;
  source: ScriptTokens;
}

function notAllowed(): Error {
  return needsUserError('No account is allowed for this. In VS Code, sign in and run "Applixure: Use in Terminal".');
}

function useOneOf(sources: readonly ScriptTokens[]): string {
  return `Use --provider with one of: ${sources.map(({ config }) => config.vendor.id).join(', ')}.`;
}

/** The only way from a command to a token: through the accounts that the user has allowed. */
export class Access {
  constructor(
    private readonly sources: readonly ScriptTokens[],
    private readonly allowed: () => Allowed[],
  ) {}

  /** The allowed accounts that fit the choice. Throws if there is none. */
  matching({ provider }: AccountChoice): [AllowedAccount, ...AllowedAccount[]] {
    const sources = this.sources.filter(({ config }) => provider === undefined || provider === config.vendor.id);
    if (!sources.length) throw usageError(`There is no such provider. ${useOneOf(this.sources)}`);
    const [first, ...rest] = this.allowed().flatMap(({ providerId, account }) =>
      sources.filter(({ config }) => config.vendor.id === providerId).map((source) => ({ account, source })),
    );
    if (!first) throw notAllowed();
    return [first, ...rest];
  }

  choose(choice: AccountChoice): AllowedAccount {
    const matching = this.matching(choice);
    if (matching.length === 1) return matching[0];
    throw usageError(`Several providers are allowed. ${useOneOf(matching.map(({ source }) => source))}`);
  }

  async session({ account, source }: AllowedAccount, wanted: Wanted): Promise<Session> {
    const session = await source.live(account, wanted);
    // The user can stop, sign out or allow another account while the server answers.
    if (!this.allowed().some((each) => each.account.id === account.id)) throw notAllowed();
    return session;
  }
}

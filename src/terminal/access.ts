import { asFailure } from '../base/failure.ts';
import { meaningOf } from '../base/failure-table.ts';
import { EXIT, isCommandError, type CommandError, commandError } from '../ipc/messages.ts';
import type { Account, Session } from '../sessions/session.ts';
import type { Allowed } from './permission.ts';
import type { ScriptTokens, Wanted } from './script-tokens.ts';

/** An allowed account, and where its tokens come from. */
export interface AllowedAccount {
  account: Account;
  source: ScriptTokens;
}

/** What the command says about an error, with the next step. */
export function commandErrorFor(error: unknown): CommandError {
  if (isCommandError(error)) return { exitCode: error.exitCode, message: error.message };
  const failure = asFailure(error);
  const { state, remedies } = meaningOf(failure);
  if (state === 'unreachable') return { exitCode: EXIT.failure, message: failure.message };
  const fix = `In VS Code, click the status bar item for ${remedies.map((remedy) => `"${remedy}"`).join(' or ')}.`;
  const then = failure.kind === 'key-grant' ? ' Then run "Applixure: Use in Terminal" for that account.' : '';
  return { exitCode: EXIT.needsUser, message: `${failure.message} ${fix}${then}` };
}

function notAllowed(): Error {
  return commandError(
    'needsUser',
    'No account is allowed for this. In VS Code, sign in and run "Applixure: Use in Terminal".',
  );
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

  /** Those of the named provider, or of all. Throws if there is none. */
  grants(providerId?: string): [AllowedAccount, ...AllowedAccount[]] {
    const sources = this.sources.filter(({ config }) => (providerId ?? config.vendor.id) === config.vendor.id);
    if (!sources.length) throw commandError('usage', `There is no such provider. ${useOneOf(this.sources)}`);
    const [first, ...rest] = this.allowed().flatMap(({ providerId: id, account }) =>
      sources.filter(({ config }) => config.vendor.id === id).map((source) => ({ account, source })),
    );
    if (!first) throw notAllowed();
    return [first, ...rest];
  }

  grant(providerId?: string): AllowedAccount {
    const grants = this.grants(providerId);
    if (grants.length === 1) return grants[0];
    throw commandError('usage', `Several providers are allowed. ${useOneOf(grants.map(({ source }) => source))}`);
  }

  async session({ account, source }: AllowedAccount, wanted: Wanted): Promise<Session> {
    const session = await source.live(account, wanted);
    // The user can stop, sign out or allow another account while the server answers.
    if (!this.allowed().some((each) => each.account.id === account.id)) throw notAllowed();
    return session;
  }
}

// Defines how the backend gets the accounts that a command may use. They come from a window that allows them, or from
// the API keys in the environment.
import type { Account, Session } from '../../core/accounts/session.ts';
import { asCommandError, CommandError, needsUserError, usageError } from '../../core/api/command-error.ts';
import type { RejectingApis } from '../../core/api/refresh-limit.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { asFailure, type Failure } from '../../core/base/failure.ts';
import type { Server } from '../../core/servers/server.ts';
import type { TokenState } from '../../core/tokens/freshness.ts';
import type { StatusReport } from './backend.ts';

export type ScriptToken = TokenState & Pick<Session, 'accessToken' | 'granted'>;

/** An account that scripts may use. It is only used with its own server, and using it never shows a prompt. */
export interface ScriptAccount extends Account {
  providerId: string;
  readOnly: boolean;
  /** True if the account belongs to an additional server. Such an account is used only by a call that names it. */
  mustBeNamed: boolean;
  /**
   * False if the account's server or client is no longer in the settings. The account then stays allowed but gets no
   * token.
   */
  isInSettings: boolean;
  /** Returns the account's server. Throws if the settings do not define that server. */
  server(): Server;
  /** Returns the reason why this URL may not receive the account's token, or undefined if it may. */
  distrustOf?(address: string): CommandError | undefined;
  /** Returns the stored token and, if it is known, the reason why it cannot be renewed. This sends no request. */
  stored(scopes: string[]): Promise<{ token?: ScriptToken; problem?: unknown }>;
  /** Returns true if these scopes go beyond the scopes that the user allowed for the account. */
  lacksScopes(scopes: string[]): boolean;
  /** Returns a valid token. If `renewal` is given, the token that it names is replaced by a new one. */
  live(scopes: string[], renewal: Renewal): Promise<ScriptToken>;
  withRejectingApis<T>(scopes: string[], use: (apis: RejectingApis) => T): Promise<T>;
  /** Returns the account's secret, so that `--verbose` output can redact it along with the tokens. */
  secret?(): string | undefined;
  /** An extra hint for the error message that is shown when an API responds with 401 to a new token. */
  unauthorizedHint?: string;
}

export interface Renewal {
  replaces?: ScriptToken;
  /** True if a person asked for the renewal, in which case any backoff is skipped. */
  atOnce?: boolean;
  /** True if an API has just rejected the previous token. */
  wasRejected?: boolean;
  /** The value of --timeout. */
  idleTimeoutMs?: number;
}

export interface AccountSource {
  /** Returns the allowed accounts. Call this again after each wait, because a permission can change in the meantime. */
  accounts(): ScriptAccount[];
  place(): Omit<StatusReport, 'providers'>;
  /** The advice for error messages: how to add an account, and how to let a read-only account write. */
  advice: { allow: string; write: string };
  /** Returns the advice for an error response from the token endpoint. */
  remedyFor(failure: Failure): string;
}

/** Converts a failure into the command's error. This is the only place that chooses the exit code for a failure. */
export function commandErrorFor(error: unknown, source: AccountSource): CommandError {
  if (error instanceof CommandError) return error;
  const failure = asFailure(error);
  if (failure.kind === 'input') return usageError(failure.problem, failure.advice);
  if (meaningOf(failure).state === 'unreachable') return asCommandError(failure);
  return needsUserError(failure.problem, `${failure.advice} ${source.remedyFor(failure)}`.trim());
}

/** Gets a token with `live`, and replaces it if `wantsNew` says so, unless it was issued during this very call. */
export async function liveOrNewToken(
  account: ScriptAccount,
  scopes: string[],
  live: (replaces?: ScriptToken) => Promise<ScriptToken>,
  wantsNew: (token: ScriptToken) => boolean,
): Promise<ScriptToken> {
  const before = (await account.stored(scopes)).token;
  const token = await live();
  const wasJustIssued = token.issued.steady !== before?.issued.steady;
  return !wasJustIssued && wantsNew(token) ? live(token) : token;
}

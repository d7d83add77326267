// What the backend needs of the accounts that a command may use: those that a window allows, or the keys in the environment.
import type { Account, Session } from '../../core/accounts/session.ts';
import { asCommandError, CommandError, needsUserError, usageError } from '../../core/api/command-error.ts';
import type { RejectingApis } from '../../core/api/refresh-limit.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { asFailure, type Failure } from '../../core/base/failure.ts';
import type { Server } from '../../core/servers/server.ts';
import type { TokenState } from '../../core/tokens/freshness.ts';
import type { StatusReport } from './backend.ts';

export type ScriptToken = TokenState & Pick<Session, 'accessToken' | 'granted'>;

/** It is used with its own server, and never by way of a prompt. */
export interface ScriptAccount extends Account {
  providerId: string;
  readOnly: boolean;
  /** It belongs to a further server, so it answers only a call that names it. */
  mustBeNamed: boolean;
  /** False once its server or client has left the settings. It then stays allowed, but gives no token. */
  isInSettings: boolean;
  /** Throws if the settings do not describe it. */
  server(): Server;
  /** Why an address under the server's APIs may not get its token, if it may not. */
  distrustOf?(address: string): CommandError | undefined;
  /** The token that `live` would start from, and why there will be no next one, if that is known. It sends no request. */
  stored(scopes: string[]): Promise<{ token?: ScriptToken; problem?: unknown }>;
  /** Whether these would need a right that it was not allowed with. */
  lacksScopes(scopes: string[]): boolean;
  /** A valid token. With `renewal`, a new one in place of that. */
  live(scopes: string[], renewal: Renewal): Promise<ScriptToken>;
  withRejectingApis<T>(scopes: string[], use: (apis: RejectingApis) => T): Promise<T>;
  /** Text that no trace may show, besides its tokens. */
  secret?(): string | undefined;
  /** A further cause for an API's 401 to a new token. */
  unauthorizedHint?: string;
}

export interface Renewal {
  replaces?: ScriptToken;
  /** A person asked, so a back-off does not count. */
  atOnce?: boolean;
  /** An API has just refused the last token. */
  wasRejected?: boolean;
  /** From --timeout. */
  idleTimeoutMs?: number;
}

export interface AccountSource {
  /** It is asked again after each wait, as a permission can change meanwhile. */
  accounts(): ScriptAccount[];
  place(): Omit<StatusReport, 'providers'>;
  /** How to add an account, and how to let a read-only one write. */
  advice: { allow: string; write: string };
  /** What the user does about a refusal of the token endpoint. */
  remedyFor(failure: Failure): string;
}

/** Every exit code for a failure is decided here. */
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

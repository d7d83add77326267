// Builds the report that `applixure status` prints for one account.
import { EXIT, needsUserError } from '../../core/api/command-error.ts';
import type { Clock } from '../../core/base/clock.ts';
import { ambiguousApis, unambiguousApis } from '../../core/servers/apis.ts';
import { expiryOf, isExpired } from '../../core/tokens/freshness.ts';
import {
  commandErrorFor,
  liveOrNewToken,
  type AccountSource,
  type ScriptAccount,
  type ScriptToken,
} from './account-source.ts';
import type { AccountChoice, AccountStatus } from './backend.ts';
import { isReadOnly, unnamedError } from './choose-account.ts';

function attempt<T>(work: () => T): { value?: T; error?: unknown } {
  try {
    return { value: work() };
  } catch (error) {
    return { error };
  }
}

/** Returns the account's status from stored data, without sending a request. */
export async function statusOf(
  source: AccountSource,
  choice: AccountChoice,
  account: ScriptAccount,
  clock: Clock,
): Promise<AccountStatus> {
  const { token, problem: tokenProblem } = await account.stored([]);
  const server = attempt(() => account.server());
  const apis = attempt(() => server.value && Object.fromEntries(unambiguousApis(server.value)));
  const [ambiguous] = server.value && apis.value ? ambiguousApis(server.value) : [];
  const refusal = server.error ?? unnamedError(account, choice);
  const distrust = Object.values(apis.value ?? {})
    .map((base) => account.distrustOf?.(base))
    .find(Boolean);
  const problem = refusal ?? tokenProblem ?? apis.error ?? (ambiguous && needsUserError(ambiguous.problem)) ?? distrust;

  const isValid = !!token && !isExpired(token, clock);
  const getsAnother = !tokenProblem || commandErrorFor(tokenProblem, source).exitCode === EXIT.failure;
  return {
    provider: account.providerId,
    account: account.label,
    mode: isReadOnly(account, choice) ? 'read-only' : 'read-write',
    server: server.value?.url ?? null,
    server_name: server.value?.entryName ?? null,
    usable: !refusal && (isValid || getsAnother),
    scopes: token?.granted ?? (tokenProblem ? [] : (server.value?.defaultScopes ?? [])),
    expires_at: token ? expiryOf(token, clock) : null,
    apis: apis.value ?? {},
    problem: problem ? commandErrorFor(problem, source).message : null,
  };
}

/** Requests a new token and reports the result. The token is not handed out, so read-only accounts are checked too. */
export async function checkedStatusOf(
  source: AccountSource,
  choice: AccountChoice,
  account: ScriptAccount,
  clock: Clock,
): Promise<AccountStatus> {
  const live = (replaces?: ScriptToken) => account.live([], { atOnce: true, replaces });
  const [outcome] = await Promise.allSettled([liveOrNewToken(account, [], live, () => true)]);
  const status = await statusOf(source, choice, account, clock);
  if (outcome.status === 'fulfilled') return { ...status, check: 0 };
  const { exitCode, message, fields } = commandErrorFor(outcome.reason, source);
  // A check reports a scope that an API key lacks as a rejected key, whereas a normal call exits with code 1.
  const isRefusal = fields.code === 'denied';
  return { ...status, usable: false, problem: message, check: isRefusal ? EXIT.needsUser : exitCode };
}

import type { Clock } from '../base/clock.ts';
import { EXIT } from '../base/command-error.ts';
import type { AccountStatus } from '../ipc/backend.ts';
import { namedApis } from '../servers/apis.ts';
import { expiryOf, isExpired } from '../sessions/freshness.ts';
import { canRefresh } from '../sessions/session.ts';
import { type AllowedAccount, apiWarning, requireInSettingsOrNamed } from './access.ts';
import { commandErrorFor } from './command-errors.ts';

function attempt<T>(work: () => T): { value?: T; error?: unknown } {
  try {
    return { value: work() };
  } catch (error) {
    return { error };
  }
}

/** One account's part of `applixure status`. */
export function accountStatus(allowed: AllowedAccount, clock: Clock): AccountStatus {
  const { account, source, providerId, readOnly } = allowed;
  const { session, failure } = source.stored(account);
  const isValid = !!session && !isExpired(session, clock);
  const isRenewable = !!session && canRefresh(session);
  const needsUser = !!failure && commandErrorFor(failure).exitCode === EXIT.needsUser;

  const server = attempt(() => source.serverOf(account));
  const apis = attempt(() => server.value && Object.fromEntries(namedApis(server.value)));
  const switchedAway = attempt(() => requireInSettingsOrNamed(allowed)).error;
  const sessionProblem = isValid || isRenewable ? failure : source.ended(account);
  const conflict = attempt(() => apiWarning({ ...allowed, isNamed: false })).error;
  const problem = switchedAway ?? sessionProblem ?? server.error ?? conflict ?? apis.error;
  return {
    provider: providerId,
    account: account.label,
    mode: readOnly ? 'read-only' : 'read-write',
    server: server.value?.url ?? null,
    usable: !switchedAway && (isValid || (isRenewable && !needsUser)),
    scopes: session?.granted ?? [],
    expires_at: session ? expiryOf(session, clock) : null,
    apis: apis.value ?? {},
    problem: problem ? commandErrorFor(problem).message : null,
  };
}

import type { Clock } from '../base/clock.ts';
import { EXIT } from '../base/command-error.ts';
import type { AccountStatus } from '../ipc/backend.ts';
import { namedApis } from '../servers/apis.ts';
import { expiryOf, isExpired } from '../sessions/freshness.ts';
import { canRefresh } from '../sessions/session.ts';
import type { AllowedAccount } from './access.ts';
import { commandErrorFor } from './command-errors.ts';

/** One account's part of `applixure status`. */
export function accountStatus({ account, source }: AllowedAccount, clock: Clock): AccountStatus {
  const { config } = source;
  const { session, failure } = source.stored(account);
  const valid = !!session && !isExpired(session, clock);
  const renewable = !!session && canRefresh(session);
  let problem: unknown = config.problem ?? (valid || renewable ? failure : source.notSignedIn(account));
  let apis = {};
  try {
    apis = Object.fromEntries(namedApis(config.server));
  } catch (error) {
    problem ??= error;
  }
  return {
    provider: config.vendor.id,
    account: account.label,
    server: config.current?.url ?? null,
    usable: valid || (renewable && !(failure && commandErrorFor(failure).exitCode === EXIT.needsUser)),
    scopes: session?.granted ?? [],
    expires_at: session ? expiryOf(session, clock) : null,
    apis,
    problem: problem ? commandErrorFor(problem).message : null,
  };
}

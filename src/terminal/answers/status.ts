import type { Clock } from '../../base/clock.ts';
import { type Answer, EXIT, type AccountStatus, type StatusReport, type StatusRequest } from '../../ipc/messages.ts';
import { namedApis } from '../../servers/apis.ts';
import { isExpired } from '../../sessions/freshness.ts';
import { canRefresh } from '../../sessions/session.ts';
import { type Access, type AllowedAccount, commandErrorFor } from '../access.ts';
import { expiryOf } from './token.ts';

export type Workspace = Pick<StatusReport, 'workspace' | 'folders'>;

function describe({ account, source }: AllowedAccount, clock: Clock): AccountStatus {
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

/** From memory: it sends no request, and holds no token. */
export function answerStatus({ provider }: StatusRequest, access: Access, workspace: Workspace, clock: Clock): Answer {
  return { status: { ...workspace, providers: access.grants(provider).map((grant) => describe(grant, clock)) } };
}

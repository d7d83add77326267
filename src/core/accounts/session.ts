import type { Failure } from '../base/failure.ts';
import type { Tokens } from '../oauth/client.ts';
import { parseScopes, spelledAsRequested, without } from '../oauth/scopes.ts';
import type { StoredAccount, StoredSession } from '../store/state.ts';

export interface Account {
  id: string;
  label: string;
}

/**
 * A stored session, combined with data from its account. Calling extensions see only `id`, `accessToken`, `account` and
 * `granted`.
 */
export interface Session extends StoredSession, Pick<StoredAccount, 'clientId' | 'keySecret'> {
  id: string;
  account: Account;
  serverId: string;
}

export function canRefresh(session: Pick<Session, 'refreshToken' | 'keySecret'>): boolean {
  return !!(session.refreshToken ?? session.keySecret);
}

/**
 * Returns the session fields that a token response sets. `previous` is the session's earlier state, if this is a
 * refresh.
 */
export function tokenFields(tokens: Tokens, requested: string[], previous?: Session) {
  const { accessToken, issued, lifetimeMs, secretPlacement, scopes } = tokens;
  const before = previous?.granted ?? requested;
  const granted = scopes.length ? spelledAsRequested(scopes, [...requested, ...before]) : before;
  const withdrawn = previous ? without(parseScopes([...previous.withdrawn, ...before]), granted) : [];
  const refreshToken = tokens.refreshToken ?? previous?.refreshToken;
  return {
    accessToken,
    issued,
    lifetimeMs,
    refreshToken,
    granted,
    withdrawn,
    secretPlacement,
  };
}

/**
 * Returns the wanted scopes that the session lacks. `openid` and `offline_access` are ignored, because servers grant
 * them without listing them.
 */
export function missingScopes(
  session: Pick<Session, 'granted' | 'refreshToken' | 'keySecret'>,
  wanted: readonly string[],
): string[] {
  return without(wanted, [...session.granted, 'openid', ...(canRefresh(session) ? ['offline_access'] : [])]);
}

/** An event about a session that the user should be told about once. */
export type Notice =
  | { kind: 'narrowed'; session: Session; missing: string[] }
  | { kind: 'refresh-failed'; session: Session; failure: Failure }
  | { kind: 'scopes-lost'; session: Session; formerScopes: string[] }
  | { kind: 'same-account'; account: Account }
  | { kind: 'not-revoked'; account: Account; failure: Failure };

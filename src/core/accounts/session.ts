import type { Failure } from '../base/failure.ts';
import type { Tokens } from '../oauth/client.ts';
import { parseScopes, spelledAsRequested, without } from '../oauth/scopes.ts';
import type { StoredAccount, StoredSession } from '../store/state.ts';

export interface Account {
  id: string;
  label: string;
}

/** A stored session, with what its account says. Consumers see only `id`, `accessToken`, `account` and `granted`. */
export interface Session extends StoredSession, Pick<StoredAccount, 'clientId' | 'keySecret'> {
  id: string;
  account: Account;
  serverId: string;
}

export function canRefresh(session: Pick<Session, 'refreshToken' | 'keySecret'>): boolean {
  return !!(session.refreshToken ?? session.keySecret);
}

/** The fields that a token reply sets, for a new session or for the `previous` state of one. */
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

/** Those of `wanted` that the session really lacks. Servers honour `openid` and `offline_access` without echoing them. */
export function missingScopes(
  session: Pick<Session, 'granted' | 'refreshToken' | 'keySecret'>,
  wanted: readonly string[],
): string[] {
  return without(wanted, [...session.granted, 'openid', ...(canRefresh(session) ? ['offline_access'] : [])]);
}

/** Something about a session that the user should be told, once. */
export type Notice =
  | { kind: 'narrowed'; session: Session; missing: string[] }
  | { kind: 'refresh-failed'; session: Session; failure: Failure }
  | { kind: 'scopes-lost'; session: Session; formerScopes: string[] }
  | { kind: 'same-account'; account: Account }
  | { kind: 'not-revoked'; account: Account; failure: Failure };

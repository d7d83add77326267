import type { Session } from '../accounts/session.ts';
import { asFailure, type Failure } from '../base/failure.ts';
import type { OAuthClient } from '../oauth/client.ts';

/** Revokes a session's tokens at the server. Resolves with the reason if a token may still be valid. */
export async function revokeTokens(
  client: OAuthClient,
  session: Pick<Session, 'accessToken' | 'refreshToken'>,
  accessTokenIsLive = true,
): Promise<Failure | undefined> {
  const revoke = (token: string | undefined, hint: 'refresh_token' | 'access_token') =>
    token ? client.revoke(token, hint).then(() => undefined, asFailure) : undefined;
  const refreshFailure = await revoke(session.refreshToken, 'refresh_token');
  const accessFailure = await revoke(session.accessToken, 'access_token');
  return refreshFailure ?? (accessTokenIsLive ? accessFailure : undefined);
}

import type { Clock } from '../../base/clock.ts';
import type { Answer, TokenRequest } from '../../ipc/messages.ts';
import { timeLeft } from '../../sessions/freshness.ts';
import type { Session } from '../../sessions/session.ts';
import type { Access } from '../access.ts';

/** ISO 8601 in UTC, or null if the server did not say. */
export function expiryOf(session: Session, clock: Clock): string | null {
  const { lifetimeMs, issued } = session;
  if (lifetimeMs === undefined) return null;
  const left = timeLeft(session, clock);
  const expiry = left ? clock.wall() + left : Math.min(clock.wall(), issued.wall + lifetimeMs);
  return new Date(expiry).toISOString().replace(/\.\d+/, '');
}

export async function answerToken(request: TokenRequest, access: Access, clock: Clock): Promise<Answer> {
  const session = await access.session(access.grant(request.provider), request);
  return {
    token: {
      access_token: session.accessToken,
      token_type: 'Bearer',
      expires_at: expiryOf(session, clock),
      scope: session.granted.join(' '),
      account: session.account.label,
    },
  };
}

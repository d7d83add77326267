// Computes how much of its lifetime an access token has left.
import { canRefresh, type Session } from '../accounts/session.ts';
import { type Clock, elapsed } from '../base/clock.ts';
import { Failure } from '../base/failure.ts';

export type TokenState = Pick<Session, 'issued' | 'lifetimeMs' | 'refreshToken' | 'keySecret'>;

/** The lifetime that is assumed if the server states none. All three vendors document this value. */
const DEFAULT_LIFETIME_MS = 3_600_000;
/**
 * A token is refreshed when less than this fraction of its lifetime is left, so that it stays valid for the caller's
 * request.
 */
const MARGIN = 0.2;
/** Clock adjustments up to this size are normal and are ignored. */
const CLOCK_SLACK_MS = 2_000;

/**
 * Returns the token's lifetime. If none was stated and the token cannot be refreshed, it never expires, because a guess
 * must not end a session.
 */
function lifetime(session: TokenState): number {
  return session.lifetimeMs ?? (canRefresh(session) ? DEFAULT_LIFETIME_MS : Infinity);
}

export function timeLeft(session: TokenState, clock: Clock): number {
  // If the token was issued "in the future", the clock was set back, perhaps across a reboot, and the token's age is
  // unknown.
  if (canRefresh(session) && session.issued.wall - clock.wall() > CLOCK_SLACK_MS) return 0;
  return Math.max(0, lifetime(session) - elapsed(clock, session.issued));
}

export function isExpired(session: TokenState, clock: Clock): boolean {
  return timeLeft(session, clock) === 0;
}

/** Returns true if a caller must wait for a refresh, or for the session to end if it cannot be refreshed. */
export function isDue(session: TokenState, clock: Clock): boolean {
  return timeLeft(session, clock) <= (canRefresh(session) ? MARGIN * lifetime(session) : 0);
}

/** Returns the token's expiry time in ISO 8601 (UTC), or null if the server did not state one. */
export function expiryOf(session: TokenState, clock: Clock): string | null {
  const { lifetimeMs, issued } = session;
  if (lifetimeMs === undefined) return null;
  const left = timeLeft(session, clock);
  const expiry = left ? clock.wall() + left : Math.min(clock.wall(), issued.wall + lifetimeMs);
  return new Date(expiry).toISOString().replace(/\.\d+/, '');
}

export function expiredOnArrival(serverName: string): Failure {
  const fix = "Check this computer's clock, and the token lifetime on the server.";
  return new Failure('reply', `The token from ${serverName} had expired when it arrived.`, fix);
}

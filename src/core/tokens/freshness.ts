// How much of its life an access token has left.
import { canRefresh, type Session } from '../accounts/session.ts';
import { type Clock, elapsed } from '../base/clock.ts';
import { Failure } from '../base/failure.ts';

export type TokenState = Pick<Session, 'issued' | 'lifetimeMs' | 'refreshToken' | 'keySecret'>;

/** For a token whose lifetime was not stated: what all three vendors document. */
const DEFAULT_LIFETIME_MS = 3_600_000;
/** The share of its lifetime that a token must have left, for the request that it is wanted for. */
const MARGIN = 0.2;
/** Clocks are adjusted by this much in normal running. */
const CLOCK_SLACK_MS = 2_000;

/** With no stated lifetime, a token that cannot be refreshed never expires here: a guess must not end its session. */
function lifetime(session: TokenState): number {
  return session.lifetimeMs ?? (canRefresh(session) ? DEFAULT_LIFETIME_MS : Infinity);
}

export function timeLeft(session: TokenState, clock: Clock): number {
  // Issued "in the future": the date was set back, perhaps across a reboot, so the token's age is unknown.
  if (canRefresh(session) && session.issued.wall - clock.wall() > CLOCK_SLACK_MS) return 0;
  return Math.max(0, lifetime(session) - elapsed(clock, session.issued));
}

export function isExpired(session: TokenState, clock: Clock): boolean {
  return timeLeft(session, clock) === 0;
}

/** True when a caller must wait for a refresh, or for the end of a session that cannot have one. */
export function isDue(session: TokenState, clock: Clock): boolean {
  return timeLeft(session, clock) <= (canRefresh(session) ? MARGIN * lifetime(session) : 0);
}

/** When its token expires: ISO 8601 in UTC, or null if the server did not say. */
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

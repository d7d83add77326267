// How much of its life an access token has left.
import { type Clock, elapsed } from '../base/clock.ts';
import { canRefresh, type Session } from './session.ts';

/** For a token whose lifetime was not stated: what all three vendors document. */
const DEFAULT_LIFETIME_MS = 3_600_000;
/** Shares of the lifetime. */
const AGING_FROM = 0.7;
const EXPIRING_FROM = 0.9;
/** Clocks are adjusted by this much in normal running. */
const CLOCK_SLACK_MS = 2_000;

/** A guessed lifetime must never end a session, so a token that cannot be refreshed gets none. */
function lifetime(session: Session): number {
  return session.lifetimeMs ?? (canRefresh(session) ? DEFAULT_LIFETIME_MS : Infinity);
}

export function timeLeft(session: Session, clock: Clock): number {
  // Issued "in the future": the date was set back, perhaps across a reboot, so the token's age is unknown.
  if (canRefresh(session) && session.issued.wall - clock.wall() > CLOCK_SLACK_MS) return 0;
  return Math.max(0, lifetime(session) - elapsed(clock, session.issued));
}

/**
 * An `aging` token is served while it is refreshed in the background.
 * For an `expiring` one the caller waits, and gets it only if the refresh fails.
 */
export function freshness(session: Session, clock: Clock): 'fresh' | 'aging' | 'expiring' | 'expired' {
  const left = timeLeft(session, clock);
  if (left === 0) return 'expired';
  const used = canRefresh(session) ? 1 - left / lifetime(session) : 0;
  return used < AGING_FROM ? 'fresh' : used < EXPIRING_FROM ? 'aging' : 'expiring';
}

export function isDue(session: Session, clock: Clock): boolean {
  return ['expiring', 'expired'].includes(freshness(session, clock));
}

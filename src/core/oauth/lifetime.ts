// How long an access token lives. Dates are compared with the server's clock, as this computer's may be wrong.
import { claimsOf } from './jwt.ts';

const YEAR = 366 * 24 * 3600;
/** A gateway that sets the Date header can be this far from the clock of the server behind it. */
const MAX_SKEW = 300;
/** For an expiry date with no server time to compare it with. */
const UNDATED = 60;

function asNumber(value: unknown): number {
  return typeof value === 'number' || (typeof value === 'string' && value.trim()) ? Number(value) : NaN;
}

/** In seconds since 1970, from seconds, milliseconds or ISO 8601. NaN for anything else. */
function asDate(value: unknown): number {
  const number = asNumber(value);
  if (!Number.isNaN(number)) return number > 1e12 ? number / 1000 : number;
  const isIso = typeof value === 'string' && /^\d{4}-\d\d-\d\dT/.test(value);
  return isIso ? Date.parse(value) / 1000 : NaN;
}

/** `expires_in` should be a count of seconds, but some servers send a date. NaN if it states no lifetime. */
function statedSeconds(value: unknown, serverNow: number): number {
  const number = asNumber(value);
  const meansNever = number === -1 || number < -MAX_SKEW;
  if (meansNever) return NaN;
  if (number <= YEAR) return number;
  const date = asDate(value);
  // Outside 2020 to 2037, a large number is a way of saying "never".
  if (!(date > 1.58e9 && date < 2.14e9)) return NaN;
  return Number.isNaN(serverNow) ? UNDATED : date - serverNow;
}

/** In seconds: the shortest that the reply or the token itself states, or undefined if neither does. */
export function tokenLifetime(expiresIn: unknown, accessToken: string, dateHeader: string | null): number | undefined {
  const claims = claimsOf(accessToken);
  const expiry = asNumber(claims.exp);
  const issuedAt = asNumber(claims.iat);
  // The header drops the fraction of a second, so the true time can be one second later.
  const serverNow = Date.parse(dateHeader ?? '') / 1000 + 1;
  const evidence = [
    statedSeconds(expiresIn, Number.isNaN(serverNow) ? issuedAt : serverNow),
    expiry - issuedAt,
    // A server that repeats a cached JWT sends one that is already partly used.
    expiry - serverNow > -MAX_SKEW ? expiry - serverNow : NaN,
  ].filter((seconds) => seconds <= YEAR);
  return evidence.length ? Math.max(0, Math.min(...evidence)) : undefined;
}

// Works out the lifetime of an access token. Dates are compared with the server's clock, because this computer's clock
// may be wrong.
import { claimsOf } from './jwt.ts';

const YEAR = 366 * 24 * 3600;
/** The number of seconds by which a gateway's Date header may differ from the clock of the server behind it. */
const MAX_SKEW = 300;
/** The lifetime in seconds that is assumed if there is an expiry date but no server time to compare it with. */
const UNDATED = 60;

function asNumber(value: unknown): number {
  return typeof value === 'number' || (typeof value === 'string' && value.trim()) ? Number(value) : NaN;
}

/** Converts seconds, milliseconds or an ISO 8601 date to seconds since 1970. Returns NaN for anything else. */
function asDate(value: unknown): number {
  const number = asNumber(value);
  if (!Number.isNaN(number)) return number > 1e12 ? number / 1000 : number;
  const isIso = typeof value === 'string' && /^\d{4}-\d\d-\d\dT/.test(value);
  return isIso ? Date.parse(value) / 1000 : NaN;
}

/**
 * Returns the lifetime that `expires_in` states, or NaN. The value should be a number of seconds, but some servers send
 * a date.
 */
function statedSeconds(value: unknown, serverNow: number): number {
  const number = asNumber(value);
  const meansNever = number === -1 || number < -MAX_SKEW;
  if (meansNever) return NaN;
  if (number <= YEAR) return number;
  const date = asDate(value);
  // A large number that is not a date between 2020 and 2037 means that the token never expires.
  if (!(date > 1.58e9 && date < 2.14e9)) return NaN;
  return Number.isNaN(serverNow) ? UNDATED : date - serverNow;
}

/**
 * Returns the shortest lifetime, in seconds, that the response or the token itself states. Returns undefined if neither
 * states one.
 */
export function tokenLifetime(expiresIn: unknown, accessToken: string, dateHeader: string | null): number | undefined {
  const claims = claimsOf(accessToken);
  const expiry = asNumber(claims.exp);
  const issuedAt = asNumber(claims.iat);
  // The Date header has no fractions of a second, so the server's real time can be up to one second later.
  const serverNow = Date.parse(dateHeader ?? '') / 1000 + 1;
  const evidence = [
    statedSeconds(expiresIn, Number.isNaN(serverNow) ? issuedAt : serverNow),
    expiry - issuedAt,
    // A server that returns a cached JWT sends a token whose lifetime is already partly used.
    expiry - serverNow > -MAX_SKEW ? expiry - serverNow : NaN,
  ].filter((seconds) => seconds <= YEAR);
  return evidence.length ? Math.max(0, Math.min(...evidence)) : undefined;
}

import { type Clock, elapsed, type Stamp } from '../base/clock.ts';
import { isRecord } from '../base/text.ts';
import type { Tokens } from '../oauth/client.ts';
import { spelledAsRequested, without } from '../oauth/scopes.ts';
import type { Server } from '../servers/server.ts';

/** For a token whose reply named no believable lifetime: what all three vendors document. */
const USUAL_LIFETIME_MS = 3_600_000;
const RENEW_BEHIND_FROM = 0.7;
const WAIT_FROM = 0.9;
/** Clocks are nudged by this much in normal running. */
const CLOCK_SLACK_MS = 2_000;

export interface Account {
  id: string;
  label: string;
}

/** What is stored. Consumers see only `id`, `accessToken`, `account` and `granted`. */
export interface Session {
  id: string;
  account: Account;
  /** The `Server.place` that it was made for. */
  place: string;
  /** The Application ID, or an API key's ID. */
  clientId: string;
  /** Present exactly when the way in is an API key. */
  keySecret?: string;
  organization: string;
  /** True when the server said who signed in, false when the name is a default or the user's. */
  identified: boolean;
  createdAt: number;
  requested: string[];
  granted: string[];
  accessToken: string;
  refreshToken?: string;
  issued: Stamp;
  lifetimeMs?: number;
}

function isSession(value: unknown): value is Session {
  if (!isRecord(value) || !isRecord(value.account) || !isRecord(value.issued)) return false;
  const { account, issued, requested, granted } = value;
  if (!Array.isArray(requested) || !Array.isArray(granted)) return false;
  const texts = [
    value.id,
    account.id,
    account.label,
    value.place,
    value.clientId,
    value.organization,
    value.accessToken,
  ];
  return (
    [...texts, value.keySecret ?? '', value.refreshToken ?? '', requested, granted]
      .flat()
      .every((each) => typeof each === 'string') &&
    [value.createdAt, issued.wall, issued.steady, value.lifetimeMs ?? 0].every((each) => typeof each === 'number')
  );
}

/** Undefined for a damaged record. */
export function asSession(value: unknown): Session | undefined {
  return isSession(value) ? value : undefined;
}

export function sessionName(server: { vendor: { id: string } }, id: string): string {
  return `${server.vendor.id}.session.${id}`;
}

export function belongsTo(session: Session, server: Server): boolean {
  return session.place === server.place && (!!session.keySecret || session.clientId === server.clientId);
}

export function canRefresh(session: Session): boolean {
  return !!(session.refreshToken ?? session.keySecret);
}

/** The fields that a token reply sets. `asked` stands where the reply names no scopes. */
export function tokenFields(tokens: Tokens, asked: string[], oldRefreshToken?: string) {
  const { accessToken, issued, lifetimeMs } = tokens;
  return {
    accessToken,
    issued,
    lifetimeMs,
    refreshToken: tokens.refreshToken ?? oldRefreshToken,
    granted: tokens.scopes.length ? spelledAsRequested(tokens.scopes, asked) : asked,
  };
}

export function missingScopes(session: Session): string[] {
  return without(session.requested, session.granted);
}

/** A guessed lifetime must never end a session, so a token that cannot be renewed gets none. */
function lifetime(session: Session): number {
  return session.lifetimeMs ?? (canRefresh(session) ? USUAL_LIFETIME_MS : Infinity);
}

export function timeLeft(session: Session, clock: Clock): number {
  // Issued "in the future": the date was set back, perhaps across a reboot, and the age is anyone's guess.
  if (canRefresh(session) && session.issued.wall - clock.wall() > CLOCK_SLACK_MS) return 0;
  return Math.max(0, lifetime(session) - elapsed(clock, session.issued));
}

/** `late` is served while it is renewed; `spent` makes the caller wait, and is served only if renewal fails. */
export function stage(session: Session, clock: Clock): 'fresh' | 'late' | 'spent' | 'expired' {
  const left = timeLeft(session, clock);
  if (left === 0) return 'expired';
  const used = canRefresh(session) ? 1 - left / lifetime(session) : 0;
  return used < RENEW_BEHIND_FROM ? 'fresh' : used < WAIT_FROM ? 'late' : 'spent';
}

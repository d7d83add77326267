import type { Stamp } from '../base/clock.ts';
import type { Failure } from '../base/failure.ts';
import { isRecord, trimPasted } from '../base/text.ts';
import type { Tokens } from '../oauth/client.ts';
import type { SecretPlacement } from '../oauth/oauth-server.ts';
import { parseScopes, spelledAsRequested, without } from '../oauth/scopes.ts';
import type { Server } from '../servers/server.ts';

export interface Account {
  id: string;
  label: string;
}

/** Where a session or an account was made. */
export interface Origin {
  /** A session stores it as `place`. */
  serverId: string;
  /** The client ID, or an API key's ID. */
  clientId: string;
  organization: string;
}

/** It is stored, so the names cannot change. Consumers see only `id`, `accessToken`, `account` and `granted`. */
export interface Session extends Origin {
  id: string;
  account: Account;
  /** Present exactly when the user signed in with an API key. */
  keySecret?: string;
  /** True when the server said who signed in, false when the name is a default or the user's. */
  identified: boolean;
  createdAt: number;
  requested: string[];
  granted: string[];
  accessToken: string;
  refreshToken?: string;
  issued: Stamp;
  lifetimeMs?: number;

  // A record from the first release has none of the following.
  /** Its server's settings at the last token request. */
  settings?: Record<string, unknown>;
  secretPlacement?: SecretPlacement;
  /** Scopes that were granted once and that a refresh took away. */
  withdrawn?: string[];
  /** The `createdAt` of the first of the sessions that this one replaced. */
  firstCreatedAt?: number;

  // Only versions before 0.5 wrote these. The account's record has taken their place.
  movedFrom?: string;
  renamedAt?: number;
}

type StoredSession = Omit<Session, 'serverId'> & { place: string };

function isStoredSession(value: unknown): value is StoredSession {
  if (!isRecord(value) || !isRecord(value.account) || !isRecord(value.issued)) return false;
  const { account, issued, requested, granted, withdrawn = [], settings = {} } = value;
  if (![requested, granted, withdrawn].every(Array.isArray) || !isRecord(settings)) return false;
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
    [...texts, value.keySecret ?? '', value.refreshToken ?? '', requested, granted, withdrawn]
      .flat()
      .every((each) => typeof each === 'string') &&
    [value.createdAt, issued.wall, issued.steady, value.lifetimeMs ?? 0].every((each) => typeof each === 'number')
  );
}

/** Caches `fromStored`. A session is therefore the same object until its record is replaced, and `===` shows a change. */
const sessions = new WeakMap<object, Session>();

/** Undefined for a damaged record. */
export function fromStored(value: unknown): Session | undefined {
  if (!sessions.has(value as object) && isStoredSession(value)) {
    const { place, ...rest } = value;
    sessions.set(value, { ...rest, serverId: place });
  }
  return sessions.get(value as object);
}

export function toStored(session: Session): StoredSession {
  const { serverId, ...rest } = session;
  const stored = { ...rest, place: serverId };
  sessions.set(stored, session);
  return stored;
}

/** A key does not depend on the client. A stored client ID can have invisible characters around it. */
export function wasMadeFor({ serverId, clientId }: Origin, isKey: boolean, server: Server): boolean {
  return serverId === server.id && (isKey || trimPasted(clientId) === server.clientId);
}

export function canRefresh(session: Pick<Session, 'refreshToken' | 'keySecret'>): boolean {
  return !!(session.refreshToken ?? session.keySecret);
}

/** The fields that a token reply sets, for a new session or for the `previous` state of one. */
export function tokenFields(tokens: Tokens, server: Server, requested: string[], previous?: Session) {
  const { accessToken, issued, lifetimeMs, secretPlacement, scopes } = tokens;
  const before = previous?.granted ?? requested;
  const granted = scopes.length ? spelledAsRequested(scopes, [...requested, ...before]) : before;
  const withdrawn = previous ? without(parseScopes([...(previous.withdrawn ?? []), ...before]), granted) : [];
  const refreshToken = tokens.refreshToken ?? previous?.refreshToken;
  return {
    accessToken,
    issued,
    lifetimeMs,
    refreshToken,
    granted,
    withdrawn,
    secretPlacement,
    settings: server.settings,
  };
}

/** Those of `wanted` that the session really lacks. Servers honour `openid` and `offline_access` without echoing them. */
export function missingScopes(session: Session, wanted: readonly string[] = session.requested): string[] {
  return without(wanted, [...session.granted, 'openid', ...(canRefresh(session) ? ['offline_access'] : [])]);
}

/** Something about a session that the user should be told, once. */
export type Notice = { session: Session } & (
  | { kind: 'narrowed'; missing: string[] }
  | { kind: 'refresh-failed' | 'not-revoked'; failure: Failure }
  | { kind: 'unsaved' | 'same-account' }
);

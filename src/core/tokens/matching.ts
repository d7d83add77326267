import type { Session } from '../accounts/session.ts';
import { sameScopes, without } from '../oauth/scopes.ts';
import type { StoredSession } from '../store/state.ts';

/**
 * Returns true if the session satisfies a request for these scopes. Scopes that the server withheld count as covered,
 * because otherwise every request would open the browser.
 */
export function covers(session: Session, scopes: readonly string[]): boolean {
  const { granted, requested, withdrawn } = session;
  return scopes.every((scope) => granted.includes(scope) || requested.includes(scope) || withdrawn.includes(scope));
}

/**
 * Returns a negative number if `a` is the better match. In order, the better session lacks fewer scopes, was created
 * for this exact request, has fewer extra scopes, or is newer.
 */
function compare(a: Session, b: Session, scopes: readonly string[]): number {
  return (
    without(scopes, a.granted).length - without(scopes, b.granted).length ||
    Number(sameScopes(b.requested, scopes)) - Number(sameScopes(a.requested, scopes)) ||
    a.granted.length - b.granted.length ||
    b.createdAt - a.createdAt
  );
}

/**
 * Orders sessions for a request without scopes. The session with the scopes in the settings comes first, and otherwise
 * the older one does.
 */
function compareAsDefault(a: StoredSession, b: StoredSession, defaults: readonly string[]): number {
  return (
    Number(sameScopes(b.requested, defaults)) - Number(sameScopes(a.requested, defaults)) ||
    a.firstCreatedAt - b.firstCreatedAt
  );
}

/** Returns the requested scopes of the session that is used for a request without scopes. */
export function mainScopes(sessions: readonly StoredSession[], defaults: readonly string[]): string[] {
  return sessions.toSorted((a, b) => compareAsDefault(a, b, defaults))[0]?.requested ?? [];
}

export interface SessionQuery {
  scopes: readonly string[];
  accountId?: string;
  /** The scopes that a sign-in requests with the current settings. */
  defaults?: readonly string[];
}

/** Returns the best matching session of each account that has a match for the query. */
export function closest(sessions: readonly Session[], { scopes, accountId, defaults = [] }: SessionQuery): Session[] {
  const isCloser = (a: Session, b: Session) =>
    (scopes.length ? compare(a, b, scopes) : compareAsDefault(a, b, defaults)) < 0;
  const best = new Map<string, Session>();
  for (const session of sessions) {
    if ((accountId !== undefined && session.account.id !== accountId) || !covers(session, scopes)) continue;
    const rival = best.get(session.account.id);
    if (!rival || isCloser(session, rival)) best.set(session.account.id, session);
  }
  return [...best.values()];
}

import type { Session } from '../accounts/session.ts';
import { sameScopes, without } from '../oauth/scopes.ts';
import type { StoredSession } from '../store/state.ts';

/** Whether a session answers a request. Scopes that the server withheld count, or each request would open the browser. */
export function covers(session: Session, scopes: readonly string[]): boolean {
  const { granted, requested, withdrawn } = session;
  return scopes.every((scope) => granted.includes(scope) || requested.includes(scope) || withdrawn.includes(scope));
}

/** Negative when `a` is closer: it lacks less, was made for this very request, grants less besides, or is newer. */
function compare(a: Session, b: Session, scopes: readonly string[]): number {
  return (
    without(scopes, a.granted).length - without(scopes, b.granted).length ||
    Number(sameScopes(b.requested, scopes)) - Number(sameScopes(a.requested, scopes)) ||
    a.granted.length - b.granted.length ||
    b.createdAt - a.createdAt
  );
}

/** For a request with no scopes: negative when `a` has the scopes in the settings, or else is older. */
function compareAsDefault(a: StoredSession, b: StoredSession, defaults: readonly string[]): number {
  return (
    Number(sameScopes(b.requested, defaults)) - Number(sameScopes(a.requested, defaults)) ||
    a.firstCreatedAt - b.firstCreatedAt
  );
}

/** What the session that answers a request with no scopes asked for. */
export function mainScopes(sessions: readonly StoredSession[], defaults: readonly string[]): string[] {
  return sessions.toSorted((a, b) => compareAsDefault(a, b, defaults))[0]?.requested ?? [];
}

export interface SessionQuery {
  scopes: readonly string[];
  accountId?: string;
  /** What a sign-in with the scopes in the settings asks for. */
  defaults?: readonly string[];
}

/** The closest session of each account that has one for the query. */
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

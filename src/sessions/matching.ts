import { sameScopes, without } from '../oauth/scopes.ts';
import type { Session } from './session.ts';

/** Whether a session answers a request. Scopes that the server withheld count, or each request would open the browser. */
export function covers(session: Session, scopes: readonly string[]): boolean {
  const { granted, requested, withdrawn } = session;
  return scopes.every((scope) => granted.includes(scope) || requested.includes(scope) || withdrawn?.includes(scope));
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

/** The closest session of each account that has one for `scopes`. */
export function closest(sessions: readonly Session[], scopes: readonly string[], accountId?: string): Session[] {
  const best = new Map<string, Session>();
  for (const session of sessions) {
    if ((accountId !== undefined && session.account.id !== accountId) || !covers(session, scopes)) continue;
    const rival = best.get(session.account.id);
    if (!rival || compare(session, rival, scopes) < 0) best.set(session.account.id, session);
  }
  return [...best.values()];
}

import type { Clock } from '../../core/base/clock.ts';

/** Extensions that listen for account changes call `getSessions` again within this time after a new session appears. */
const ECHO_MS = 1_000;
const MAX_REMEMBERED = 100;

/**
 * Distinguishes a request that was already waiting for a session from one that wants a new sign-in. VS Code hides
 * `forceNewSession` from a provider, but always calls `getSessions` before `createSession`. If that `getSessions` call
 * found nothing, `createSession` can return a session that has appeared since.
 */
export class WaitingRequests {
  /** The number of callers that got no session and have not asked again, by scopes and account. */
  private readonly counts = new Map<string, number>();
  private lastAddedAt = -Infinity;

  constructor(private readonly clock: Clock) {}

  answered(scopes: readonly string[], accountId: string | undefined, foundSession: boolean): void {
    if (foundSession && !this.counts.size) return;
    const key = keyOf(scopes, accountId);
    const count = this.counts.get(key) ?? 0;
    const isEcho = this.clock.steady() - this.lastAddedAt < ECHO_MS;
    if (!foundSession) {
      if (count || this.counts.size < MAX_REMEMBERED) this.counts.set(key, count + 1);
    } else if (isEcho && count > 1) {
      // One caller has asked again. Another caller may still be waiting for the user's consent.
      this.counts.set(key, count - 1);
    } else {
      this.counts.delete(key);
    }
  }

  /** Call this for each `createSession`. Returns true if the caller's `getSessions` found no session. */
  take(scopes: readonly string[], accountId: string | undefined): boolean {
    const key = keyOf(scopes, accountId);
    const count = this.counts.get(key) ?? 0;
    // VS Code merges identical calls that overlap, so one count can stand for several callers. The last count is
    // therefore kept until a session is returned.
    const isLast = count <= 1;
    if (!isLast) this.counts.set(key, count - 1);
    return count > 0;
  }

  sessionsChanged(someWereAdded: boolean): void {
    if (someWereAdded) this.lastAddedAt = this.clock.steady();
    // Extensions that listen for account changes will ask again, and must not be counted twice.
    else for (const key of this.counts.keys()) this.counts.set(key, 1);
  }
}

function keyOf(scopes: readonly string[], accountId = ''): string {
  return [accountId, ...scopes.toSorted()].join(' ');
}

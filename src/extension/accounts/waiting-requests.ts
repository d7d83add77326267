import type { Clock } from '../../core/base/clock.ts';

/** Extensions that follow the accounts ask again within this time of a new session. */
const ECHO_MS = 1_000;
const MAX_REMEMBERED = 100;

/**
 * Tells a request that was waiting before a session existed from one that wants a new sign-in. VS Code hides
 * `forceNewSession` from a provider, but always calls `getSessions` before `createSession`. So a `createSession` whose
 * `getSessions` found nothing is content with a session that has arrived since.
 */
export class WaitingRequests {
  /** By scopes and account: how many callers were given no session, and have not asked again. */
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
      // One caller has asked again. Another may still be waiting for the user's consent.
      this.counts.set(key, count - 1);
    } else {
      this.counts.delete(key);
    }
  }

  /** Call it for each `createSession`. True if its caller was given no session. */
  take(scopes: readonly string[], accountId: string | undefined): boolean {
    const key = keyOf(scopes, accountId);
    const count = this.counts.get(key) ?? 0;
    // VS Code merges equal calls that overlap, so one count can stand for several callers. The last count therefore
    // stays until a session is given out.
    const isLast = count <= 1;
    if (!isLast) this.counts.set(key, count - 1);
    return count > 0;
  }

  sessionsChanged(someWereAdded: boolean): void {
    if (someWereAdded) this.lastAddedAt = this.clock.steady();
    // Those who follow the accounts will ask again, and must not count twice.
    else for (const key of this.counts.keys()) this.counts.set(key, 1);
  }
}

function keyOf(scopes: readonly string[], accountId = ''): string {
  return [accountId, ...scopes.toSorted()].join(' ');
}

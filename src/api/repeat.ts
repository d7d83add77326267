// The one place that decides whether a request may be sent again. A write that may have arrived never is.
import { type Clock, jitter } from '../base/clock.ts';
import { type Failure, isFailure } from '../base/failure.ts';
import { retryAfterMs } from '../http/retry-after.ts';
import { isRead } from './request.ts';
import { type ApiResponse, locationOf } from './response.ts';

const MAX_RETRIES = 3;
const MAX_REDIRECTS = 5;
const MAX_RETRY_AFTER_MS = 30_000;
const BUSY = [429, 503];

export type NextStep = { action: 'replace token' } | { action: 'follow'; url: URL } | { action: 'wait'; ms: number };

export function isSafeToRepeat(method: string, mayHaveActed: boolean): boolean {
  return isRead(method) || !mayHaveActed;
}

/** Counts one request's tries, and says after each what to do next. */
export class RepeatPolicy {
  private hasReconnected = false;
  private hasReplacedToken = false;
  private retries = 0;
  private redirects = 0;

  constructor(
    private readonly method: string,
    private readonly mayFollow: (from: URL, to: URL) => boolean,
    private readonly clock: Clock,
  ) {}

  /** A server can close a kept connection at the very moment when it is used, so that is worth one more try. */
  shouldReconnect(failure: Failure): boolean {
    const droppedAfterSending = isFailure(failure, 'network', 'hang-up') && !failure.unsent;
    if (!droppedAfterSending || this.hasReconnected || !isSafeToRepeat(this.method, true)) return false;
    this.hasReconnected = true;
    return true;
  }

  /** Undefined if the response stands. */
  after(reply: ApiResponse): NextStep | undefined {
    const { status, headers } = reply.response;
    // A server that refuses the token has not acted, so even a write can go again.
    if (status === 401 && !this.hasReplacedToken) {
      this.hasReplacedToken = true;
      return { action: 'replace token' };
    }
    if (!isSafeToRepeat(this.method, true)) return undefined;

    const location = locationOf(reply);
    if (location && this.redirects < MAX_REDIRECTS && this.mayFollow(reply.url, location)) {
      this.redirects++;
      return { action: 'follow', url: location };
    }

    if (!BUSY.includes(status) || this.retries >= MAX_RETRIES) return undefined;
    const ms = retryAfterMs(headers) || jitter(this.clock, 500 * 2 ** this.retries);
    this.retries++;
    return ms <= MAX_RETRY_AFTER_MS ? { action: 'wait', ms } : undefined;
  }
}

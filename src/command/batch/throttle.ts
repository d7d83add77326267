// Holds a whole batch back after a 429.
import type { Clock } from '../../core/base/clock.ts';

/** A safety margin, because requests do not arrive at exactly the intervals at which they were sent. */
const WINDOW_MARGIN = 1.05;

/**
 * A `Retry-After` is in whole seconds, so a batch that runs into a limit of 100 a second loses up to a second each time.
 * Once the server has accepted the same number of requests before two pauses in a row, that number is taken as its
 * quota, and the batch stays within it. Any further 429 ends that.
 */
export class Throttle {
  /** The time at which requests may start again, measured on the monotonic clock. */
  private resumeAt = 0;
  /** The send time of each request since the last pause. */
  private sendTimes: number[] = [];
  /** The waits that the server has asked for since the last pause. */
  private waits: number[] = [];
  private acceptedBeforeLastPause = 0;
  private quota?: { requests: number; windowMs: number };

  constructor(private readonly clock: Clock) {}

  pause(ms: number): void {
    this.resumeAt = Math.max(this.resumeAt, this.clock.steady() + ms);
    this.waits.push(ms);
  }

  /** Returns how long the next request must wait. */
  waitMs(): number {
    const { quota, sendTimes } = this;
    const windowStart = quota && sendTimes.at(-quota.requests);
    const quotaFreeAt = quota && windowStart !== undefined ? windowStart + quota.windowMs : 0;
    return Math.max(this.resumeAt, quotaFreeAt) - this.clock.steady();
  }

  /** Call this whenever a request is sent. */
  countRequest(): void {
    if (this.waits.length) this.learnFromPause();
    this.sendTimes.push(this.clock.steady());
  }

  private learnFromPause(): void {
    const accepted = this.sendTimes.length - this.waits.length;
    const isQuota = accepted > 0 && accepted === this.acceptedBeforeLastPause;
    this.quota = isQuota ? { requests: accepted, windowMs: Math.max(...this.waits) * WINDOW_MARGIN } : undefined;
    this.acceptedBeforeLastPause = accepted;
    this.sendTimes = [];
    this.waits = [];
  }
}

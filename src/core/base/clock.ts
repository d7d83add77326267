import { readFileSync } from 'node:fs'; // eslint-disable-line no-restricted-syntax
import { hostname } from 'node:os';

/** The source of time and random numbers. Tests provide their own. */
export interface Clock {
  /** Returns the calendar time in milliseconds. It includes time asleep, but it can be wrong or jump. */
  wall(): number;
  /**
   * Returns monotonic milliseconds since about boot time, the same in every process. This clock may pause during sleep.
   */
  steady(): number;
  /** Identifies this machine's monotonic clock. Readings from two different clocks cannot be compared. */
  steadyId(): string;
  /** Runs `action` once after `ms`. Calling the returned function cancels it. */
  after(ms: number, action: () => void): () => void;
  random(): number;
}

/** Reads the Linux boot id, which distinguishes machines that share a host name, as clones do. */
function bootId(): string {
  try {
    // eslint-disable-next-line no-restricted-syntax -- The kernel answers from memory.
    return process.platform === 'linux' ? readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') : '';
  } catch {
    return '';
  }
}

let systemSteadyId: string | undefined;

export const systemClock: Clock = {
  wall: Date.now,
  steady: () => Number(process.hrtime.bigint()) / 1e6,
  steadyId() {
    systemSteadyId ??= `${process.platform} ${hostname()} ${bootId().trim()}`;
    return systemSteadyId;
  },
  after(ms, action) {
    // A deadline can pass while its wait is being computed, and Node warns of a negative delay.
    const timer = setTimeout(action, Math.max(0, ms));
    return () => clearTimeout(timer);
  },
  random: Math.random,
};

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}

/** Varies a delay randomly by up to 25%, so that windows do not all act at the same moment. */
export function jitter(clock: Clock, ms: number): number {
  return ms * (0.75 + clock.random() / 2);
}

/** Stops waiting for `work` after `ms`. The work itself is not cancelled. */
export function withTimeout<T>(clock: Clock, ms: number, work: PromiseLike<T>, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => reject(late()));
    Promise.resolve(work).finally(cancel).then(resolve, reject);
  });
}

/** A point in time, as read from both the calendar clock and the monotonic clock. */
export interface Timestamp {
  wall: number;
  steady: number;
  /** Identifies the monotonic clock. If it is missing, only `wall` is used. */
  steadyId?: string;
}

export function timestamp(clock: Clock): Timestamp {
  return { wall: clock.wall(), steady: clock.steady(), steadyId: clock.steadyId() };
}

/**
 * Returns the longer of the two clocks' elapsed times. That is the safe choice, because the monotonic clock misses
 * sleep and the date can be set back.
 */
export function elapsed(clock: Clock, since: Timestamp): number {
  const byWall = clock.wall() - since.wall;
  // Remote hosts share their sessions, but their monotonic clocks are unrelated.
  if (since.steadyId !== clock.steadyId()) return byWall;
  return Math.max(byWall, clock.steady() - since.steady);
}

/** Returns the retry delay: about one second after the first failure, doubling up to one minute. */
export function backoff(clock: Clock, failures: number): number {
  return Math.min(60_000, jitter(clock, 500 * 2 ** failures));
}

/** Work that has started and not finished yet. */
export interface PendingWork {
  done: Promise<void>;
  /** The time at which the work started, on the monotonic clock. */
  since: number;
}

/**
 * Runs `work` until it succeeds. After each failure, `pauseAfter` returns the delay before the next attempt, or
 * undefined to give up.
 */
export async function retry<T>(
  clock: Clock,
  work: () => Promise<T>,
  pauseAfter: (error: unknown, failures: number) => number | undefined,
): Promise<T> {
  for (let failures = 1; ; failures++) {
    try {
      return await work();
    } catch (error) {
      const pause = pauseAfter(error, failures);
      if (pause === undefined) throw error;
      await sleep(clock, pause);
    }
  }
}

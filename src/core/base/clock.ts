import { readFileSync } from 'node:fs'; // eslint-disable-line no-restricted-syntax
import { hostname } from 'node:os';

/** Time and random numbers. Tests pass in their own. */
export interface Clock {
  /** Calendar time in ms. It counts sleep, but can be wrong or jump. */
  wall(): number;
  /** Ms since about boot, the same in every process. It never jumps, but may stand still in sleep. */
  steady(): number;
  /** Names this machine's steady clock. Readings of two different ones cannot be compared. */
  steadyId(): string;
  /** Runs `action` once after `ms`. The result cancels it. */
  after(ms: number, action: () => void): () => void;
  random(): number;
}

/** Tells Linux machines apart that have the same name, as clones do. */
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

/** Spreads a delay by a quarter each way, so that windows do not act in step. */
export function jitter(clock: Clock, ms: number): number {
  return ms * (0.75 + clock.random() / 2);
}

/** Stops waiting for `work` after `ms`. The work itself goes on. */
export function withTimeout<T>(clock: Clock, ms: number, work: PromiseLike<T>, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => reject(late()));
    Promise.resolve(work).finally(cancel).then(resolve, reject);
  });
}

/** A moment by both clocks. */
export interface Timestamp {
  wall: number;
  steady: number;
  /** Without one, only `wall` counts. */
  steadyId?: string;
}

export function timestamp(clock: Clock): Timestamp {
  return { wall: clock.wall(), steady: clock.steady(), steadyId: clock.steadyId() };
}

/** The steady clock misses sleep, and the date can be set back. So the longer of the two times is the safe one. */
export function elapsed(clock: Clock, since: Timestamp): number {
  const byWall = clock.wall() - since.wall;
  // Remotes share their sessions, and each has been up for a different time.
  if (since.steadyId !== clock.steadyId()) return byWall;
  return Math.max(byWall, clock.steady() - since.steady);
}

/** About a second after the first failure, doubling to at most a minute. */
export function backoff(clock: Clock, failures: number): number {
  return Math.min(60_000, jitter(clock, 500 * 2 ** failures));
}

/** Work that has begun and not yet ended. */
export interface PendingWork {
  done: Promise<void>;
  /** By the steady clock. */
  since: number;
}

/** Runs `work` until it succeeds. After each failure, `pauseAfter` gives the wait before the next try, or undefined to give up. */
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

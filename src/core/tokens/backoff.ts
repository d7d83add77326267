// Computes the delay after a failed refresh. The delay is stored with the session, so every window and job respects it.
import { backoff, type Clock, elapsed, type Timestamp, timestamp } from '../base/clock.ts';
import { meaningOf } from '../base/failure-table.ts';
import { Failure } from '../base/failure.ts';
import type { Backoff } from '../store/state.ts';

/**
 * The longest backoff while the server does not respond. Such attempts cost the server nothing, and they detect quickly
 * when the network is back.
 */
const UNANSWERED_MS = 4_000;
const MAX_RETRY_AFTER_MS = 3_600_000;

/** One failed attempt to refresh a token. */
export interface FailedTry {
  failure: Failure;
  started: Timestamp;
  /** Identifies the process that made the attempt. */
  processId: string;
  settings: string;
}

export function nextBackoff(last: Backoff | undefined, failed: FailedTry, clock: Clock): Backoff {
  const { failure, started, processId, settings } = failed;
  const { state, answered } = meaningOf(failure);
  const count = (last?.count ?? 0) + 1;
  const usualMs = backoff(clock, count);
  const wasUserTold = !!last?.wasUserTold || state === 'needs-user';
  const common = { kind: failure.kind, message: failure.problem, advice: failure.advice, count, settings, wasUserTold };
  if (answered) {
    const askedMs = Math.min(failure.retryAfterMs, MAX_RETRY_AFTER_MS);
    return { ...common, since: timestamp(clock), waitMs: Math.max(usualMs, askedMs), isAsked: askedMs > 0 };
  }
  // The attempt itself may have taken a long time, so the limit is measured from its start.
  const tryMs = elapsed(clock, started);
  const waitMs = Math.min(tryMs + usualMs, UNANSWERED_MS);
  return { ...common, since: started, waitMs, isAsked: false, onlyFor: processId };
}

export function waitLeft({ waitMs, since }: Backoff, clock: Clock): number {
  // A start time in the future means that the clock was set back, so the elapsed time is unknown.
  const passedMs = elapsed(clock, since);
  return passedMs < 0 ? 0 : Math.max(0, waitMs - passedMs);
}

export function failureIn(stored: Backoff, clock: Clock): Failure {
  return new Failure(stored.kind, stored.message, stored.advice, stored.isAsked ? waitLeft(stored, clock) : 0);
}

// Provides waits that an abort signal or a timeout can end.
import { withTimeout, type Clock } from './clock.ts';
import { cancelled } from './failure.ts';

/** Stops waiting for `work` when the signal aborts. The work itself goes on, unless it uses the signal too. */
export function untilAborted<T>(
  work: PromiseLike<T>,
  signal: AbortSignal | undefined,
  createError: () => Error = cancelled,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(createError());
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    Promise.resolve(work)
      .finally(() => signal?.removeEventListener('abort', abort))
      .then(resolve, reject);
  });
}

/** Aborts a request when the caller's signal aborts, when its time is up, or when it is no longer needed. */
export class RequestAborter {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private readonly unlink?: () => void;

  /** Call `release` when the request is over, as the caller's signal can outlive many requests. */
  constructor(callerSignal?: AbortSignal) {
    const abort = () => this.abort();
    if (callerSignal?.aborted) abort();
    callerSignal?.addEventListener('abort', abort);
    this.unlink = () => callerSignal?.removeEventListener('abort', abort);
  }

  release(): void {
    this.unlink?.();
  }

  abort(): void {
    this.release();
    this.controller.abort();
  }

  /** Waits up to `ms` for `work`. If that fails or is late, the request is aborted, which closes its connection. */
  async wait<T>(clock: Clock, ms: number, work: Promise<T>, late: () => Error): Promise<T> {
    try {
      return await withTimeout(clock, ms, work, late);
    } catch (error) {
      this.abort();
      throw error;
    }
  }
}

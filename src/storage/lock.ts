import { type Clock, jitter, sleep } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import { errorCode, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { Folder } from './folder.ts';

const POLL_MS = 50;
const HEARTBEAT_MS = 1_000;
/** Silence after which a holder whose process is gone is passed over. A process id alone can be another machine's. */
const GONE_MS = 3_000;
/** The same for a process that still runs: it may only be busy, with a rotated token waiting in its socket. */
const FROZEN_MS = 30_000;
const GIVE_UP_MS = 45_000;

export interface Processes {
  own: number;
  isRunning(pid: number): boolean;
}

export const systemProcesses: Processes = {
  own: process.pid,
  isRunning(pid) {
    try {
      return process.kill(pid, 0);
    } catch (error) {
      return errorCode(error) === 'EPERM';
    }
  },
};

/**
 * Mutual exclusion between windows. A contender writes a claim under a name of its own, and holds the lock if it
 * then sees no other. No name is used twice, so clearing a dead claim can never remove a live one, as it can with
 * one shared lock file.
 */
export class Lock {
  constructor(
    private readonly folder: Folder,
    private readonly clock: Clock,
    private readonly processes: Processes,
    private readonly log: Log,
  ) {}

  async hold<T>(name: string, work: () => Promise<T>): Promise<T> {
    const release = await this.acquire(name).catch((error: unknown) => {
      if (error instanceof Failure) throw error;
      // With a full or read-only disk, a token is worth more than the lock.
      this.log.warn(`Going on without the lock between windows (${errorCode(error)}).`);
    });
    try {
      return await work();
    } finally {
      await release?.();
    }
  }

  private async rivals(name: string, own?: string): Promise<string[]> {
    const files = await this.folder.list();
    return files.filter((file) => file !== own && file.startsWith(`${name}.`) && file.endsWith('.lock'));
  }

  private async acquire(name: string): Promise<() => Promise<void>> {
    const heard = new Map<string, { beat?: string; at: number }>();
    // Time is the sum of the naps, so that neither sleep nor a clock jump makes a holder look silent.
    for (let waited = 0; waited < GIVE_UP_MS;) {
      const rivals = await this.rivals(name);
      if (!rivals.length) {
        const claim = `${name}.${randomId()}.${this.processes.own}.lock`;
        await this.folder.write(claim, '0');
        const alone = await this.rivals(name, claim).then(
          (others) => !others.length,
          () => false,
        );
        if (alone) return this.keepAlive(claim);
        await this.folder.remove(claim);
      }
      for (const rival of rivals) {
        const beat = await this.folder.read(rival);
        const last = heard.get(rival);
        const patience = this.processes.isRunning(Number(rival.split('.').at(-2))) ? FROZEN_MS : GONE_MS;
        if (!last || last.beat !== beat) heard.set(rival, { beat, at: waited });
        else if (waited - last.at >= patience) await this.folder.remove(rival);
      }
      const nap = jitter(this.clock, POLL_MS);
      await sleep(this.clock, nap);
      waited += nap;
    }
    throw new Failure(
      'storage',
      'Another window is taking too long to renew the token. Try again, or close that window.',
    );
  }

  private keepAlive(claim: string): () => Promise<void> {
    let writing = Promise.resolve();
    let stop: () => void;
    const beat = (count: number) => {
      stop = this.clock.after(HEARTBEAT_MS, () => {
        writing = writing.then(() => this.folder.write(claim, String(count))).catch(() => undefined);
        beat(count + 1);
      });
    };
    beat(1);
    return async () => {
      stop();
      await writing;
      await this.folder.remove(claim).catch((error) => this.log.warn(`A lock stays behind (${errorCode(error)}).`));
    };
  }
}

import { type Clock, jitter, sleep } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import { errorCode, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { Folder } from './folder.ts';

const POLL_MS = 50;
const HEARTBEAT_MS = 1_000;
/**
 * A claim is dead if it has had no heartbeat for this long and its process is gone. The process id alone proves
 * nothing, because it could belong to another machine.
 */
const GONE_MS = 3_000;
/**
 * A claim whose process is still running is dead only after this long. The process may just be busy, with a rotated
 * token waiting in its socket.
 */
const FROZEN_MS = 30_000;
/** The longest wait for a lock. It is longer than the timeout of a token request. */
const GIVE_UP_MS = 75_000;
/** A claim's file name has the form `<name>.<random id>.<process id>.lock`. */
const CLAIM = /^(.+)\.\w+\.(\d+)\.lock$/;

interface Held {
  require: () => Promise<void>;
  release: () => Promise<void>;
}

export interface Processes {
  own: number;
  isRunning(pid: number): boolean;
  /**
   * If true, a claim's modification time is taken as its last heartbeat. Short-lived processes need this, because they
   * cannot watch a claim for long enough.
   */
  trustFileTimes?: boolean;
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

function heldTooLong(): Failure {
  const fix = 'Try again, or close that window.';
  return new Failure('storage', 'Another VS Code window or program is holding the lock for too long.', fix);
}

/**
 * Provides mutual exclusion between windows. A contender writes a claim file with a unique name, and holds the lock if
 * it then sees no other claim. Names are never reused, so removing a dead claim can never remove a live one, which can
 * happen with a single shared lock file. A claim is an empty file whose modification time is its heartbeat, so the lock
 * also works on a full disk.
 */
export class Lock {
  private readonly held = new Set<Held>();

  constructor(
    private readonly folder: Folder,
    private readonly clock: Clock,
    private readonly processes: Processes,
    private readonly log: Log,
  ) {}

  /**
   * Runs `work` while holding the lock `name`. A holder that has sent no heartbeat for `frozenMs` loses the lock, so
   * work with a short limit must call `requireLock` before its last step.
   */
  async hold<T>(
    name: string,
    work: (requireLock: () => Promise<void>) => Promise<T>,
    frozenMs = FROZEN_MS,
  ): Promise<T> {
    const held = await this.whenFree(name, [], frozenMs, () => this.claim(name));
    this.held.add(held);
    try {
      return await work(held.require);
    } finally {
      this.held.delete(held);
      await held.release();
    }
  }

  /**
   * Releases every lock. A process calls this when it exits with unfinished work, so that the next process does not
   * have to wait.
   */
  async releaseAll(): Promise<void> {
    await Promise.all([...this.held].map((held) => held.release()));
  }

  /** Returns the lock name if the file is another process's claim, and undefined otherwise. */
  claimedElsewhere(file: string): string | undefined {
    const [, name, pid] = CLAIM.exec(file) ?? [];
    return Number(pid) === this.processes.own ? undefined : name;
  }

  /** Resolves when nobody holds the lock. It does not take the lock. */
  async released(name: string): Promise<void> {
    await this.whenFree(name, await this.rivals(name), FROZEN_MS, () => Promise.resolve(true));
  }

  /**
   * Returns the claims of other contenders. Returns undefined if the folder cannot be listed, because claims may still
   * exist.
   */
  private async rivals(name: string, own?: string): Promise<string[] | undefined> {
    const files = await this.folder.list().catch(() => undefined);
    return files?.filter((file) => file !== own && file.startsWith(`${name}.`) && file.endsWith('.lock'));
  }

  /** Tries to take the lock. Returns undefined if another contender wrote a claim at the same time. */
  private async claim(name: string): Promise<Held | undefined> {
    const claim = `${name}.${randomId()}.${this.processes.own}.lock`;
    try {
      await this.folder.createEmpty(claim);
    } catch (error) {
      await this.withdraw(claim, 0);
      if (errorCode(error) === 'EBUSY') throw heldTooLong();
      // No program can have a new file open, so the folder must be read-only. Continue without the lock, because
      // otherwise nobody could get a token.
      this.log.warn(`Continuing without the lock between windows (${errorCode(error)}).`);
      return { require: () => Promise.resolve(), release: () => Promise.resolve() };
    }
    const rivals = await this.rivals(name, claim);
    if (rivals?.length === 0) return this.keepAlive(claim);
    await this.withdraw(claim);
    return undefined;
  }

  /**
   * Runs `attempt` whenever no claim exists, until it returns a value. The claims of dead windows are removed along the
   * way.
   */
  private async whenFree<T>(
    name: string,
    rivals: string[] | undefined,
    frozenMs: number,
    attempt: () => Promise<T | undefined>,
  ): Promise<T> {
    const heard = new Map<string, { beat?: number; at: number }>();
    // The waiting time is the sum of the pauses, so that neither sleep nor a clock change makes a holder look dead.
    let waited = 0;
    while (waited < GIVE_UP_MS) {
      if (rivals?.length === 0) {
        const result = await attempt();
        if (result) return result;
      }
      for (const rival of rivals ?? []) {
        const last = heard.get(rival);
        // A claim that cannot be read is treated as alive, because NaN never equals the previous heartbeat.
        const beat = await this.folder.modifiedAt(rival).catch(() => NaN);
        const timeoutMs = this.processes.isRunning(Number(CLAIM.exec(rival)?.[2])) ? frozenMs : GONE_MS;
        const ageMs = this.processes.trustFileTimes && beat ? Math.max(0, this.clock.wall() - beat) : 0;
        if (!last || last.beat !== beat) heard.set(rival, { beat, at: waited - ageMs });
        else if (waited - last.at >= timeoutMs) await this.withdraw(rival);
      }
      const pause = jitter(this.clock, POLL_MS);
      await sleep(this.clock, pause);
      waited += pause;
      rivals = await this.rivals(name);
    }
    throw heldTooLong();
  }

  /**
   * Removes our claim. If that fails, it is retried in the background, because a leftover claim would block every
   * window.
   */
  private async withdraw(claim: string, triesLeft = 10): Promise<void> {
    await this.folder.remove(claim).catch((error: unknown) => {
      if (triesLeft) this.clock.after(HEARTBEAT_MS, () => void this.withdraw(claim, triesLeft - 1));
      else this.log.warn(`A lock file could not be removed (${errorCode(error)}).`);
    });
  }

  private keepAlive(claim: string): Held {
    let beating = Promise.resolve();
    let stop: () => void;
    const beatLater = () => {
      stop = this.clock.after(HEARTBEAT_MS, () => {
        beating = beating.then(() => this.folder.touch(claim)).catch(() => undefined);
        beatLater();
      });
    };
    beatLater();
    return {
      require: async () => {
        const isCleared = (await this.folder.modifiedAt(claim)) === undefined;
        if (isCleared) throw new Failure('storage', 'This window was too busy to finish a change.', 'Try again.');
      },
      release: async () => {
        stop();
        await beating;
        await this.withdraw(claim);
      },
    };
  }
}

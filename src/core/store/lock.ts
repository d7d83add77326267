import { type Clock, jitter, sleep } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import { errorCode, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { Folder } from './folder.ts';

const POLL_MS = 50;
const HEARTBEAT_MS = 1_000;
/** A claim with no heartbeat for this long is dead if its process is gone. The id alone could be another machine's. */
const GONE_MS = 3_000;
/** The same if its process still runs. That may only be busy, and have a rotated token waiting in its socket. */
const FROZEN_MS = 30_000;
/** Longer than the time limit of a token request. */
const GIVE_UP_MS = 75_000;
/** `<name>.<random id>.<process id>.lock` */
const CLAIM = /^(.+)\.\w+\.(\d+)\.lock$/;

interface Held {
  require: () => Promise<void>;
  release: () => Promise<void>;
}

export interface Processes {
  own: number;
  isRunning(pid: number): boolean;
  /** They are too short-lived to watch a claim fall silent, so its time counts as its last heartbeat. */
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
 * Mutual exclusion between windows. A contender writes a claim under a name of its own, and holds the lock if it
 * then sees no other. No name is used twice, so clearing a dead claim can never remove a live one, as it can with
 * one shared lock file. A claim is an empty file whose time is the heartbeat, so the lock also works on a full disk.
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
   * Runs `work` while no other window holds `name`. A holder that has been silent for `frozenMs` loses the lock, so work
   * with a short limit must call `requireLock` before its last step.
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

  /** For a process that is about to end with its work unfinished, so that the next one need not wait. */
  async releaseAll(): Promise<void> {
    await Promise.all([...this.held].map((held) => held.release()));
  }

  /** The name that another process claims with this file, if it is such a file. */
  claimedElsewhere(file: string): string | undefined {
    const [, name, pid] = CLAIM.exec(file) ?? [];
    return Number(pid) === this.processes.own ? undefined : name;
  }

  /** Resolves when nobody holds the lock, without taking it. */
  async released(name: string): Promise<void> {
    await this.whenFree(name, await this.rivals(name), FROZEN_MS, () => Promise.resolve(true));
  }

  /** The claims of others. Undefined if the folder cannot be listed, as there may still be some. */
  private async rivals(name: string, own?: string): Promise<string[] | undefined> {
    const files = await this.folder.list().catch(() => undefined);
    return files?.filter((file) => file !== own && file.startsWith(`${name}.`) && file.endsWith('.lock'));
  }

  /** Undefined if another contender was as quick. */
  private async claim(name: string): Promise<Held | undefined> {
    const claim = `${name}.${randomId()}.${this.processes.own}.lock`;
    try {
      await this.folder.createEmpty(claim);
    } catch (error) {
      await this.withdraw(claim, 0);
      if (errorCode(error) === 'EBUSY') throw heldTooLong();
      // No program can be holding a file that does not exist yet, so the folder is read-only.
      // Without going on, nobody could get a token at all.
      this.log.warn(`Continuing without the lock between windows (${errorCode(error)}).`);
      return { require: () => Promise.resolve(), release: () => Promise.resolve() };
    }
    const rivals = await this.rivals(name, claim);
    if (rivals?.length === 0) return this.keepAlive(claim);
    await this.withdraw(claim);
    return undefined;
  }

  /** Runs `attempt` whenever no claim is in sight, until it gives something. Clears the claims of dead windows. */
  private async whenFree<T>(
    name: string,
    rivals: string[] | undefined,
    frozenMs: number,
    attempt: () => Promise<T | undefined>,
  ): Promise<T> {
    const heard = new Map<string, { beat?: number; at: number }>();
    // Time is the sum of the pauses, so that neither sleep nor a clock jump makes a holder look silent.
    let waited = 0;
    while (waited < GIVE_UP_MS) {
      if (rivals?.length === 0) {
        const result = await attempt();
        if (result) return result;
      }
      for (const rival of rivals ?? []) {
        const last = heard.get(rival);
        // A claim that cannot be read counts as alive, and NaN never equals the last beat.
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

  /** A claim that cannot be removed now would hold up every window, so it is tried again in the background. */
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

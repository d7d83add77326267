import { type Clock, jitter, retry } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import { errorCode } from '../base/failure.ts';
import type { Disk } from './disk.ts';

/** About two seconds in all. */
const MAX_TRIES = 25;

export interface WriteOptions {
  /** The text also outlasts a power cut. */
  isDurable?: boolean;
  /** Runs when the draft is whole, just before it takes the file's place. It can reject. */
  lastCheck?: () => Promise<void>;
}

/** On Windows, virus scanners and backup tools hold new files for a moment, which gives one of these. */
const SHARING_ERRORS = ['EBUSY', 'EPERM', 'EACCES'];

/** Tries a file operation again while another program holds the file. */
export function retryWhileHeld<T>(clock: Clock, operation: () => Promise<T>): Promise<T> {
  return retry(clock, operation, (error, failures) => {
    const isHeld = SHARING_ERRORS.includes(errorCode(error));
    return isHeld && failures < MAX_TRIES ? jitter(clock, Math.min(100, 10 * failures)) : undefined;
  });
}

function ifAbsent(error: unknown): undefined {
  if (['ENOENT', 'ENOTDIR'].includes(errorCode(error))) return undefined;
  throw error;
}

/**
 * Small files that every window sees at once, unlike its secrets.
 * An operation is retried while another program holds the file, and a file that cannot be opened never counts as absent.
 */
export class Folder {
  constructor(
    private readonly disk: Disk,
    protected readonly clock: Clock,
  ) {}

  async list(): Promise<string[]> {
    return (await this.retry(() => this.disk.list()).catch(ifAbsent)) ?? [];
  }

  read(file: string): Promise<string | undefined> {
    return this.retry(() => this.disk.read(file)).catch(ifAbsent);
  }

  /** An empty file can be made even on a full disk. */
  createEmpty(file: string): Promise<void> {
    return this.retry(() => this.disk.write(file, '', false));
  }

  touch(file: string): Promise<void> {
    return this.retry(() => this.disk.touch(file));
  }

  modifiedAt(file: string): Promise<number | undefined> {
    return this.retry(() => this.disk.modifiedAt(file)).catch(ifAbsent);
  }

  /** Readers see the old contents or the new, never a part. */
  async write(
    file: string,
    contents: string | Uint8Array,
    { isDurable = false, lastCheck }: WriteOptions = {},
  ): Promise<void> {
    const draft = `${file}.${randomId()}.draft`;
    try {
      await this.retry(() => this.disk.write(draft, contents, isDurable));
      await lastCheck?.();
      await this.retry(() => this.disk.rename(draft, file));
    } catch (error) {
      await this.remove(draft).catch(() => undefined);
      throw error;
    }
  }

  async remove(file: string): Promise<void> {
    await this.retry(() => this.disk.remove(file)).catch(ifAbsent);
  }

  private retry<T>(operation: () => Promise<T>): Promise<T> {
    return retryWhileHeld(this.clock, operation);
  }
}

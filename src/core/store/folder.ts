import { type Clock, jitter, retry } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import { errorCode } from '../base/failure.ts';
import type { Disk } from './disk.ts';

/** The attempts take about two seconds in total. */
const MAX_TRIES = 25;

export interface WriteOptions {
  /** If true, the text is flushed so that it survives a power failure. */
  isDurable?: boolean;
  /** Runs when the draft is complete, just before it replaces the file. It can reject to cancel the write. */
  lastCheck?: () => Promise<void>;
}

/** On Windows, these errors occur while a virus scanner or a backup tool briefly has a new file open. */
const SHARING_ERRORS = ['EBUSY', 'EPERM', 'EACCES'];

/** Retries a file operation while another program has the file open. */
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
 * A folder of small files. Unlike secrets, the files are visible to every window immediately. Operations are retried
 * while another program has a file open, and a file that cannot be opened is never treated as missing.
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

  /** Creates an empty file, which works even on a full disk. */
  createEmpty(file: string): Promise<void> {
    return this.retry(() => this.disk.write(file, '', false));
  }

  touch(file: string): Promise<void> {
    return this.retry(() => this.disk.touch(file));
  }

  modifiedAt(file: string): Promise<number | undefined> {
    return this.retry(() => this.disk.modifiedAt(file)).catch(ifAbsent);
  }

  /** Replaces a file atomically, so that readers see either the old content or the new content. */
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

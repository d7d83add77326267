import {
  accessSync,
  closeSync,
  constants as fileFlags,
  fstatSync,
  fsyncSync,
  openSync,
  rmSync,
  statSync,
  writeFileSync,
  type Stats,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { localError } from '../../core/api/command-error.ts';
import { systemClock } from '../../core/base/clock.ts';
import { randomId } from '../../core/base/crypto.ts';
import { fileErrorReason } from '../../core/base/failure.ts';
import { retryWhileHeld } from '../../core/store/folder.ts';
import type { Io } from '../arguments.ts';
import { beforeInterruption } from '../interruption.ts';
import { behindLinks, imitate, replaceFile } from './replace-file.ts';

/** The destination to which -o writes a response body. */
export interface BodyDestination {
  /** False if the destination is a device or a pipe. */
  readonly isFile: boolean;
  write(bytes: Uint8Array): void | Promise<void>;
  /** Commits the output. It is called when the whole body has arrived. */
  keep(): Promise<void>;
  /** Removes any output that has not been committed. */
  discard(): void;
}

/** Collects the body in a temporary file, so that a failed response leaves the user's file unchanged. */
class FileDestination implements BodyDestination {
  readonly isFile = true;
  private temporary?: string;
  private descriptor?: number;
  /** The replacement of the target file that is in progress. It must not be interrupted. */
  private replacing?: Promise<void>;
  private readonly cancelCleanUp: () => void;

  constructor(
    private readonly path: string,
    /** The file that is currently at the path, if there is one. */
    private readonly old?: Stats,
  ) {
    try {
      const descriptor = this.openIn(dirname(path));
      if (old) imitate(descriptor, old);
    } catch (error) {
      // An existing file can be writable even though its folder is not.
      if (!old) throw error;
      this.openIn(tmpdir());
    }
    this.cancelCleanUp = beforeInterruption(async () => {
      await this.replacing?.catch(() => undefined);
      this.discard();
    });
  }

  write(bytes: Uint8Array): void {
    if (this.descriptor !== undefined) writeFileSync(this.descriptor, bytes);
  }

  async keep(): Promise<void> {
    const { temporary = '', path } = this;
    try {
      if (this.descriptor !== undefined) fsyncSync(this.descriptor);
      this.close();
      this.replacing = retryWhileHeld(systemClock, () => replaceFile(temporary, path));
      await this.replacing;
    } catch (error) {
      throw this.leaveTemporary(error);
    }
  }

  discard(): void {
    this.cancelCleanUp();
    this.close();
    if (this.temporary) rmSync(this.temporary, { force: true });
  }

  private openIn(folder: string): number {
    const temporary = join(folder, `.applixure-${randomId()}.part`);
    this.descriptor = openSync(temporary, 'wx', this.old ? 0o600 : 0o666);
    this.temporary = temporary;
    return this.descriptor;
  }

  private close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private leaveTemporary(error: unknown): Error {
    const fix = `Close the program that has it open, or check the disk. The response is in ${this.temporary}.`;
    this.temporary = undefined;
    return localError(
      `The request succeeded, but "${this.path}" could not be replaced (${fileErrorReason(error)}). ${fix}`,
    );
  }
}

function direct(write: BodyDestination['write']): BodyDestination {
  return { isFile: false, write, keep: () => Promise.resolve(), discard: () => undefined };
}

/**
 * Returns the file descriptor that a path such as /dev/stdout refers to. Opening the path again would truncate a log
 * file behind it.
 */
function descriptorBehind(path: string, stats: Stats): number | undefined {
  if (process.platform === 'win32') return undefined;
  const [, number] = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(resolve(path)) ?? [];
  if (number) return Number(number);
  return [1, 2].find((descriptor) => {
    const open = fstatSync(descriptor);
    return open.dev === stats.dev && open.ino === stats.ino;
  });
}

function open(path: string, { out, err }: Io): BodyDestination {
  if (!path || /[/\\]$/.test(path)) throw Object.assign(new Error(), { code: 'no file name' });
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return new FileDestination(behindLinks(path));
  if (stats.isDirectory()) throw Object.assign(new Error(), { code: 'a folder' });

  const inherited = descriptorBehind(path, stats);
  if (inherited === 1) return direct((bytes) => out.write(bytes));
  if (inherited === 2) return direct((bytes) => err.write(bytes));
  if (stats.isFile() && inherited === undefined) {
    accessSync(path, fileFlags.W_OK);
    return new FileDestination(behindLinks(path), stats);
  }
  // The destination is a device or a pipe. No signal handler is installed, so that Ctrl-C works even while a FIFO
  // blocks.
  const descriptor = inherited ?? openSync(path, 'w');
  return direct((bytes) => writeFileSync(descriptor, bytes));
}

/**
 * Opens the destination for -o. Call this before sending the request, so that no request is made whose response cannot
 * be saved.
 */
export function openDestination(path: string, io: Io): BodyDestination {
  try {
    return open(path, io);
  } catch (error) {
    throw localError(`"${path}" cannot be written (${fileErrorReason(error)}). Check -o. Nothing was sent.`);
  }
}

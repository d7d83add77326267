import {
  accessSync,
  closeSync,
  constants,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileErrorReason } from '../base/failure.ts';
import type { Head } from '../api/request.ts';
import { failureError } from '../base/command-error.ts';
import type { Output } from './output.ts';
import { headerOf, type Sink } from './print.ts';

const PROGRESS_MS = 300;
/** On Windows, a virus scanner holds a new file for a moment. */
const RENAME_TRIES = 20;
const SIGNALS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

/** `-o FILE`. The body goes to a draft beside the file, which takes its place only once it is whole. */
export class Download {
  private readonly path: string;
  private descriptor?: number;
  /** None for a device or a pipe, which is written directly. */
  private draft?: string;
  private readonly interrupted = (signal: keyof typeof SIGNALS) => {
    this.discard();
    process.exit(SIGNALS[signal]);
  };

  constructor(
    private readonly typed: string,
    private readonly err: Output,
  ) {
    try {
      if (!typed || /[/\\]$/.test(typed)) throw Object.assign(new Error(), { code: 'no file name' });
      const existing = statSync(typed, { throwIfNoEntry: false });
      if (existing?.isDirectory()) throw Object.assign(new Error(), { code: 'a folder' });
      if (existing) accessSync(typed, constants.W_OK);
      this.path = existing?.isFile() ? realpathSync(typed) : typed;
      const draft =
        existing && !existing.isFile()
          ? undefined
          : join(dirname(this.path), `.applixure-${process.pid}-${Date.now()}.part`);
      this.descriptor = draft ? openSync(draft, 'wx', existing?.mode) : openSync(typed, 'w');
      this.draft = draft;
    } catch (error) {
      throw failureError(`"${typed}" cannot be written (${fileErrorReason(error)}). Check -o. Nothing was sent.`);
    }
    for (const signal of Object.keys(SIGNALS)) process.on(signal, this.interrupted);
  }

  begin(head: Head): Sink {
    const total = Number(headerOf(head, 'content-length'));
    let [size, shownAt, shown] = [0, Date.now(), false];
    return {
      write: async (bytes) => {
        try {
          if (this.descriptor !== undefined) writeFileSync(this.descriptor, bytes);
        } catch (error) {
          throw failureError(
            `The request succeeded, but "${this.typed}" could not be written (${fileErrorReason(error)}). Check the disk.`,
          );
        }
        size += bytes.length;
        if (this.err.isTerminal && Date.now() - shownAt >= PROGRESS_MS) {
          [shownAt, shown] = [Date.now(), true];
          const share = total >= size ? ` of ${megabytes(total)} (${Math.floor((100 * size) / total)}%)` : '';
          await this.err.write(`\rReceived ${megabytes(size)}${share}`);
        }
        return true;
      },
      end: async (succeeded) => {
        if (shown) await this.err.write(`\r${`Received ${megabytes(size)}`.padEnd(48)}\n`);
        shown = false;
        if (succeeded) await this.keep();
      },
    };
  }

  /** Removes whatever has not been kept. */
  discard(): void {
    for (const signal of Object.keys(SIGNALS)) process.off(signal, this.interrupted);
    this.close();
    if (this.draft) rmSync(this.draft, { force: true });
  }

  private close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private async keep(): Promise<void> {
    const { draft } = this;
    this.close();
    this.draft = undefined;
    for (let tries = 1; draft; tries++) {
      try {
        return renameSync(draft, this.path);
      } catch (error) {
        const fix = `Close the program that has it open. The reply is in ${draft}.`;
        if (tries === RENAME_TRIES)
          throw failureError(`"${this.typed}" could not be replaced (${fileErrorReason(error)}). ${fix}`);
        await new Promise((resolve) => setTimeout(resolve, 100));
      }
    }
  }
}

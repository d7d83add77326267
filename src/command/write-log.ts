import { randomUUID } from 'node:crypto';
import { appendFileSync, closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { localError } from '../core/api/command-error.ts';
import type { PlannedWrite } from '../core/api/request.ts';
import { fileErrorReason } from '../core/base/failure.ts';
import { LOG } from './environment.ts';
import { asciiJson, printLine, type Output } from './output/output.ts';

/**
 * Maps each log's path to its size after this process's last line. If the size is unchanged, nobody else has appended
 * to it.
 */
const ownEnds = new Map<string, number>();

/**
 * Returns true if the log ends in a partial line, as it can after a full disk. A log that this user cannot read is
 * assumed to be complete.
 */
function endsInsideLine(path: string, size: number): boolean {
  if (!size || size === ownEnds.get(path)) return false;
  try {
    const last = Buffer.alloc(1);
    const descriptor = openSync(path, 'r');
    readSync(descriptor, last, 0, 1, size - 1);
    closeSync(descriptor);
    return last.toString() !== '\n';
  } catch {
    return false;
  }
}

function appendLine(path: string, line: string): void {
  const descriptor = openSync(path, 'a');
  try {
    const stats = fstatSync(descriptor);
    const size = stats.isFile() ? stats.size : 0;
    const text = `${endsInsideLine(path, size) ? '\n' : ''}${line}\n`;
    appendFileSync(descriptor, text);
    ownEnds.set(path, size + text.length);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Logs one write as two lines: its start and its outcome. Each line is appended in one piece, so that lines from
 * concurrent commands are not mixed.
 */
export class WriteLog {
  private readonly id = randomUUID();
  private write?: PlannedWrite;

  constructor(
    private readonly path: string,
    private readonly err: Output,
    /** The write's line number, if it comes from a batch file. */
    private readonly line?: number,
  ) {}

  /**
   * Logs the start of a write, and throws if that fails. A second attempt after a window reload counts as the same
   * write.
   */
  begin(write: PlannedWrite): void {
    if (write.url === this.write?.url) return;
    try {
      this.append(write, {});
    } catch (error) {
      throw localError(
        `The file "${this.path}" in ${LOG} cannot be written (${fileErrorReason(error)}). Check the path and the disk. Nothing was sent.`,
      );
    }
    this.write = write;
  }

  /**
   * Logs the outcome, once. The write has already been sent, so a logging error must not look like a failure of the
   * write.
   */
  async end(outcome: { status: number } | { error: string }): Promise<void> {
    const { write } = this;
    this.write = undefined;
    try {
      if (write) this.append(write, outcome);
    } catch (error) {
      await printLine(
        this.err,
        `applixure: The outcome could not be added to "${this.path}" (${fileErrorReason(error)}).`,
      );
    }
  }

  private append({ account, method, url }: PlannedWrite, outcome: object): void {
    const { id, line } = this;
    appendLine(this.path, asciiJson({ id, time: new Date().toISOString(), account, method, url, line, ...outcome }));
  }
}

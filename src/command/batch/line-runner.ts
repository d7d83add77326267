import type { Backend } from '../../bridge/backend/backend.ts';
import { CommandError, EXIT, localError } from '../../core/api/command-error.ts';
import { errorCode } from '../../core/base/failure.ts';
import type { Io } from '../arguments.ts';
import type { CallSettings } from '../call-settings.ts';
import { beforeInterruption } from '../interruption.ts';
import { note, tell, type Output } from '../output/output.ts';
import type { BatchLine } from './batch-file.ts';
import { LineCall } from './line-call.ts';

const PROGRESS_MS = 300;

/** Sends the lines in order, and keeps count so that it can always say where to go on. */
export class LineRunner {
  private succeeded = 0;
  private failed = 0;
  private call?: LineCall;
  /** The number of the line after the current one, if there is one. */
  private nextNumber?: number;
  private progressAt = Date.now();
  private progressWidth = 0;
  private isInterrupted = false;

  constructor(
    private readonly total: number,
    private readonly settings: CallSettings & { keepsGoing: boolean },
    private readonly io: Io,
  ) {}

  async run(lines: Iterator<BatchLine, undefined>, backend: Backend): Promise<void> {
    const cancel = beforeInterruption(() => this.interrupted());
    try {
      let line = lines.next().value;
      while (line) {
        // The process is about to end, and must not look as if the batch had.
        if (this.isInterrupted) await new Promise(() => undefined);
        const next = lines.next().value;
        this.nextNumber = next?.number;
        await this.runLine(line, backend);
        line = next;
      }
    } finally {
      cancel();
      await this.clearProgress();
    }
    if (this.failed) throw localError(`${this.tally()}, and ${this.failed} failed. Each result has its line.`);
    await note(this.io.err, `applixure: ${this.tally()}.`);
  }

  private async runLine(line: BatchLine, backend: Backend): Promise<void> {
    const { out, err } = this.io;
    // A message must not land on the line that shows the progress.
    const messages: Output = {
      isTerminal: err.isTerminal,
      write: (data) => this.clearProgress().then(() => err.write(data)),
    };
    const call = new LineCall(line, this.settings, messages);
    this.call = call;
    const result = await call.run(backend);
    const { error } = call;
    if (error) this.failed++;
    else this.succeeded++;
    this.call = error ? call : undefined;

    if (out.isTerminal) await this.clearProgress();
    await out.write(`${result}\n`).catch((cause: unknown) => {
      throw localError(`The result of line ${line.number} could not be printed (${errorCode(cause)}). ${this.wayOn()}`);
    });
    if (error) {
      const problem = `Line ${line.number}: ${error.message}`;
      const stopsAll = !this.settings.keepsGoing || error.exitCode !== EXIT.failure;
      if (stopsAll) throw new CommandError({ code: error.fields.code, problem, advice: this.wayOn() });
      await tell(messages, `applixure: ${problem}`);
    }
    this.call = undefined;
    await this.showProgress();
  }

  private tally(): string {
    return `${this.succeeded} of ${this.total} requests succeeded${this.settings.isDryRun ? ' or were held back' : ''}`;
  }

  private wayOn(): string {
    const { call, nextNumber } = this;
    const afterIt = nextNumber ? `go on at line ${nextNumber}` : 'no line is left';
    const number = call?.line.number;
    if (!call || call.outcome === 'carried-out') return `${this.tally()}, so ${afterIt}.`;
    if (call.outcome === 'not-sent') return `${this.tally()}, so go on at line ${number}.`;
    return `${this.tally()}. If the server carried out line ${number}, ${afterIt}. If not, go on at line ${number}.`;
  }

  private async interrupted(): Promise<void> {
    this.isInterrupted = true;
    const wayOn = this.wayOn();
    await this.call?.stop();
    await this.clearProgress();
    await tell(this.io.err, `applixure: Interrupted. ${wayOn}`);
  }

  private async showProgress(): Promise<void> {
    const { err } = this.io;
    if (!err.isTerminal || Date.now() - this.progressAt < PROGRESS_MS) return;
    const text = `${this.succeeded + this.failed} of ${this.total} requests`;
    this.progressAt = Date.now();
    this.progressWidth = text.length;
    await err.write(`\r${text}`).catch(() => undefined);
  }

  private async clearProgress(): Promise<void> {
    const blank = ' '.repeat(this.progressWidth);
    this.progressWidth = 0;
    if (blank) await this.io.err.write(`\r${blank}\r`).catch(() => undefined);
  }
}

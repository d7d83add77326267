// Sends a batch's lines, up to `width` at once, and decides when to stop.
import type { Backend } from '../../bridge/backend/backend.ts';
import { CommandError, EXIT, type ErrorFields } from '../../core/api/command-error.ts';
import { errorCode } from '../../core/base/failure.ts';
import type { Io } from '../arguments.ts';
import type { CallSettings } from '../call-settings.ts';
import { note, printError } from '../output/output.ts';
import type { BatchLine } from './batch-file.ts';
import { LineCall, type LineResult, type LineSurroundings } from './line-call.ts';
import type { LineQueue } from './line-queue.ts';
import type { LineTally } from './line-tally.ts';
import { ProgressLine } from './progress-line.ts';
import { Throttle } from './throttle.ts';

/** With --keep-going, the batch stops after this many consecutive lines get no response, a 429 or a 5xx. */
const MAX_UNAVAILABLE = 5;

export interface BatchSettings extends CallSettings {
  keepsGoing: boolean;
  width: number;
}

function showsOutage({ status, error }: LineResult): boolean {
  return status === undefined ? !!error : status === 429 || status >= 500;
}

/** Returns true if every later line would fail in the same way until the user does something. */
function needsUser(error: CommandError): boolean {
  return error.exitCode !== EXIT.failure || ['local', 'denied'].includes(error.fields.code);
}

export class LineRunner {
  private readonly running = new Set<LineCall>();
  private readonly progress: ProgressLine;
  private readonly surroundings: LineSurroundings;
  /** The reason why the batch has stopped starting new lines. */
  private stopReason?: Pick<ErrorFields, 'code' | 'problem'>;
  private interruptions = 0;
  private unavailableInARow = 0;

  constructor(
    private readonly queue: LineQueue,
    private readonly tally: LineTally,
    private readonly settings: BatchSettings,
    backend: Backend,
    private readonly io: Io,
  ) {
    const { clock, err } = io;
    this.progress = new ProgressLine(err);
    this.surroundings = { settings, backend, clock, throttle: new Throttle(clock), err: this.progress };
  }

  /** Runs the batch. Unless every line succeeds, it rejects with advice on how to resume. */
  async run(): Promise<void> {
    const { tally, io } = this;
    const stopCatching = io.catchInterruptions(() => this.interrupt());
    await new Promise<void>((resolve, reject) => this.startLines(resolve, reject)).finally(stopCatching);
    await this.progress.clear();
    if (tally.isComplete) return note(io.err, `applixure: ${tally.summary()}`);
    const { code = 'incomplete', problem = '' } = this.stopReason ?? {};
    throw new CommandError({ code, problem: `${problem} ${tally.summary()}`.trim(), advice: tally.advice() });
  }

  /** Starts lines until `width` are in progress. It runs again whenever a line ends. */
  private startLines(onIdle: () => void, onError: (error: unknown) => void): void {
    while (!this.stopReason && this.running.size < this.settings.width) {
      const line = this.queue.next();
      if (!line) break;
      this.runLine(line)
        .then(() => this.startLines(onIdle, onError))
        .catch(onError);
    }
    if (!this.running.size) onIdle();
  }

  private async runLine(line: BatchLine): Promise<void> {
    const call = new LineCall(line, this.surroundings);
    this.running.add(call);
    const result = await call.run();
    if (result.output !== undefined) await this.report(line, result, result.output);
    this.queue.finish(line);
    this.running.delete(call);
  }

  private async report({ number }: BatchLine, result: LineResult, output: string | Uint8Array): Promise<void> {
    const { tally, progress, io } = this;
    this.stopIfNeeded(result);
    if (io.out.isTerminal) await progress.clear();
    let hasFailed = !!result.error;
    try {
      await io.out.write(output);
    } catch (error) {
      hasFailed = true;
      this.stop({ code: 'local', problem: `The result of line ${number} could not be printed (${errorCode(error)}).` });
    }
    tally.add(number, result.outcome, hasFailed);
    if (result.error) await printError(progress, result.error, this.settings.options.verbose, `Line ${number}: `);
    await progress.show(`${tally.succeeded + tally.failed} of ${tally.total} requests`);
  }

  private stopIfNeeded(result: LineResult): void {
    const { error } = result;
    this.unavailableInARow = showsOutage(result) ? this.unavailableInARow + 1 : 0;
    if (!error) return;
    if (!this.settings.keepsGoing || needsUser(error))
      this.stop({ code: error.fields.code, problem: 'The batch stopped.' });
    if (this.unavailableInARow >= MAX_UNAVAILABLE)
      this.stop({
        code: 'unreachable',
        problem: `The batch stopped, because the API was unavailable for ${MAX_UNAVAILABLE} lines in a row.`,
      });
  }

  private stop(reason: NonNullable<LineRunner['stopReason']>): void {
    this.stopReason ??= reason;
    for (const call of this.running) call.stop();
  }

  private interrupt(): void {
    this.interruptions++;
    this.stop({ code: 'local', problem: 'Interrupted.' });
    if (this.interruptions > 1) for (const call of this.running) call.cutOff();
    else void note(this.progress, 'applixure: Waiting for the requests in progress. Press Ctrl-C again to abort them.');
  }
}

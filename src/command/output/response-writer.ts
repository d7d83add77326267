import { asCommandError, CommandError, localError } from '../../core/api/command-error.ts';
import {
  isWrite,
  type ApiListener,
  type ApiRequest,
  type ResponseHead,
  type PlannedWrite,
  type Retry,
} from '../../core/api/request.ts';
import { errorCode, fileErrorReason } from '../../core/base/failure.ts';
import { plainText } from '../../core/base/text.ts';
import { nextLinkIn } from '../../core/http/link-header.ts';
import type { Io } from '../arguments.ts';
import type { WriteLog } from '../write-log.ts';
import type { BodyDestination } from './download.ts';
import { note, noteRetry, printLine } from './output.ts';
import { BinaryResponse, headerOf, printer, printHead, type Sink } from './print.ts';
import { Progress } from './progress.ts';

export interface Presentation {
  /** True if -i was given. */
  includesHead: boolean;
  /** The destination that -o names. */
  destination?: BodyDestination;
  isDryRun: boolean;
  log?: WriteLog;
}

function hasNextPage(head: ResponseHead): boolean {
  try {
    return nextLinkIn(headerOf(head, 'link')) !== undefined;
  } catch {
    return false;
  }
}

/** Writes a response to the file that -o names if the request succeeded, and to standard output otherwise. */
export class ResponseWriter implements ApiListener {
  private lastHead?: ResponseHead;
  private sink?: Sink;
  private wasHeldBack = false;
  /** True if the last output did not end with a line break. */
  private isInLine = false;
  /** The error that prevented the response to a successful request from being written. */
  private outputError?: unknown;

  constructor(
    private readonly request: ApiRequest,
    private readonly presentation: Presentation,
    private readonly io: Io,
  ) {}

  /** Waits for the API call to end, and then completes the output. */
  async finish(call: Promise<void>): Promise<void> {
    try {
      await call;
      await this.endPage();
    } catch (error) {
      await this.presentation.log?.end({ error: asCommandError(error).message });
      if (this.outputError !== undefined) return this.reportOutputError();
      await this.endPage().catch(() => undefined);
      // A log file often receives both output streams, and the error message must start on a new line there.
      if (this.isInLine) await printLine(this.io.err, '');
      throw error;
    }
    if (this.wasHeldBack) return;
    await this.presentation.destination?.keep();
    const isIncomplete = this.lastHead && !this.request.options?.paginate && hasNextPage(this.lastHead);
    if (isIncomplete && this.request.method === 'GET')
      await this.note('applixure: There are more pages. --paginate gets them all.');
  }

  async approve(write: PlannedWrite): Promise<boolean> {
    const { isDryRun, log } = this.presentation;
    this.wasHeldBack = isDryRun;
    if (isDryRun)
      await printLine(
        this.io.err,
        `applixure: Dry run, so this was not sent as ${plainText(write.account)}:\n${write.trace}`,
      );
    else log?.begin(write);
    return !isDryRun;
  }

  async sent(): Promise<void> {}

  retrying(retry: Retry): Promise<void> {
    return noteRetry(this.io.err, retry);
  }

  note(text: string): Promise<void> {
    return note(this.io.err, text);
  }

  trace(text: string): Promise<void> {
    return printLine(this.io.err, text);
  }

  async head(head: ResponseHead): Promise<void> {
    const { includesHead, destination, log } = this.presentation;
    await log?.end({ status: head.writeStatus ?? head.status });
    await this.endPage();
    this.lastHead = head;
    this.sink = destination && head.status < 300 ? this.saver(head, destination) : printer(head, this.io);
    if (includesHead) await this.output(() => printHead(head, this.io.out));
  }

  body(bytes: Uint8Array): Promise<void> {
    const isPrinted = !this.presentation.destination || (this.lastHead?.status ?? 0) >= 300;
    if (bytes.length) this.isInLine = isPrinted && !this.io.out.isTerminal && bytes.at(-1) !== 0x0a;
    return this.output(() => this.sink?.write(bytes));
  }

  private saver(head: ResponseHead, destination: BodyDestination): Sink {
    const progress = new Progress(this.io.err, Number(headerOf(head, 'content-length')));
    return {
      async write(bytes) {
        await destination.write(bytes);
        await progress.add(bytes.length);
      },
      end: () => progress.end(),
    };
  }

  private async endPage(): Promise<void> {
    const { sink } = this;
    this.sink = undefined;
    await this.output(() => sink?.end());
  }

  /**
   * Runs one write. A write error ends the call, unless the response is an HTTP error, which is more useful to report.
   */
  private async output(write: () => Promise<void> | undefined): Promise<void> {
    try {
      await write();
    } catch (error) {
      if ((this.lastHead?.status ?? 0) >= 300) return;
      this.outputError = error;
      throw error;
    }
  }

  private async reportOutputError(): Promise<void> {
    const { outputError, lastHead, request } = this;
    if (outputError instanceof BinaryResponse) return;
    const how = this.presentation.destination ? 'saved' : 'printed';
    const problem = `The request succeeded (HTTP ${lastHead?.status}), but its response could not be ${how} (${fileErrorReason(outputError)}).`;
    // A reader such as `head` can close the pipe early, which is not a failure. With -i and -o together, a closed pipe
    // is a failure, because the body then never reaches the file.
    const lostFile = this.presentation.destination?.isFile;
    const isClosedPipe = errorCode(outputError) === 'EPIPE' && !lostFile;
    if (!isWrite(request)) {
      if (isClosedPipe) return;
      throw localError(problem, 'Check the disk space, and where the output is redirected.');
    }
    const error = new CommandError({ code: 'local', outcome: 'carried-out', problem });
    if (!isClosedPipe) throw error;
    await printLine(this.io.err, `applixure: ${error.message}`);
  }
}

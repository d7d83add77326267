// Runs the request of one batch line, from its approval to its result.
import type { Backend } from '../../bridge/backend/backend.ts';
import { asCommandError, CommandError, type Outcome } from '../../core/api/command-error.ts';
import {
  isWrite,
  MAX_BODY_BYTES,
  IDLE_TIMEOUT_MS,
  type ApiListener,
  type ResponseHead,
  type PlannedWrite,
  type Retry,
} from '../../core/api/request.ts';
import { untilAborted } from '../../core/base/abort.ts';
import { sleep, type Clock } from '../../core/base/clock.ts';
import { cancelled } from '../../core/base/failure.ts';
import { plainText } from '../../core/base/text.ts';
import { retryAfterMs } from '../../core/http/headers.ts';
import { needsApprovalUnder, type CallSettings } from '../call-settings.ts';
import { asciiJson, note, noteRetry, printLine, type Output } from '../output/output.ts';
import { headerOf } from '../output/print.ts';
import { WriteLog } from '../write-log.ts';
import type { BatchLine } from './batch-file.ts';
import { LineResponse } from './line-response.ts';
import type { Throttle } from './throttle.ts';

export interface LineResult {
  outcome: Outcome;
  status?: number;
  /** Why the line failed, if it did. */
  error?: CommandError;
  /** The line for standard output. Absent if the batch stopped before the server had the request. */
  output?: string | Uint8Array;
}

export interface LineSurroundings {
  settings: CallSettings;
  backend: Backend;
  throttle: Throttle;
  clock: Clock;
  err: Output;
}

export class LineCall implements ApiListener {
  private readonly log?: WriteLog;
  private readonly abandoned = new AbortController();
  private outcome: Outcome = 'not-sent';
  private response?: LineResponse;
  private wasHeldBack = false;
  /** True while the line waits for its turn or for a retry, which means that the server is not processing it. */
  private isWaiting = false;
  private isStopping = false;

  constructor(
    private readonly line: BatchLine,
    private readonly surroundings: LineSurroundings,
  ) {
    const { settings, err } = surroundings;
    this.log = settings.logPath ? new WriteLog(settings.logPath, err, line.number) : undefined;
  }

  /** Sends the line's request. This never rejects, because a failure is part of the result. */
  async run(): Promise<LineResult> {
    const { settings, backend, throttle } = this.surroundings;
    const { choice, scopes, options } = settings;
    const { signal } = this.abandoned;
    const needsApproval = needsApprovalUnder(settings, this.line.request);
    const request = { ...this.line.request, options: { ...options, needsApproval } };
    try {
      // Wait first, so that the permission and the token are checked after the pause.
      while (throttle.waitMs() > 0) await this.waitOnce();
      await untilAborted(backend.api(choice, { scopes, request, listener: this, signal }), signal);
      return this.result();
    } catch (thrown) {
      const error = signal.aborted ? this.stoppedError() : asCommandError(thrown);
      this.outcome = error.fields.outcome ?? 'not-sent';
      await this.log?.end({ error: error.message });
      return signal.aborted && this.outcome === 'not-sent' ? { outcome: this.outcome } : this.result(error);
    }
  }

  /** Sends nothing more for this line. The response to a request that was already sent is still read. */
  stop(): void {
    this.isStopping = true;
    if (this.isWaiting) this.cutOff();
  }

  /** Ends the line immediately, even if its request has been sent. */
  cutOff(): void {
    this.abandoned.abort();
  }

  async approve(write: PlannedWrite): Promise<boolean> {
    const { settings, err } = this.surroundings;
    this.endIfStopping();
    this.wasHeldBack = settings.isDryRun;
    if (!this.wasHeldBack) {
      this.log?.begin(write);
      return true;
    }
    const request = `${write.method} ${write.url} ${write.bodyPreview}`.trim();
    await printLine(
      err,
      `applixure: Dry run, so line ${this.line.number} was not sent as ${plainText(write.account)}: ${request}`,
    );
    return false;
  }

  async sent(mayHaveActed: boolean): Promise<void> {
    const { throttle } = this.surroundings;
    this.outcome = 'not-sent';
    if (!mayHaveActed) return;
    while (throttle.waitMs() > 0) await this.waitOnce();
    this.endIfStopping();
    this.isWaiting = false;
    throttle.countRequest();
    if (isWrite(this.line.request)) this.outcome = 'unknown';
  }

  async retrying(retry: Retry): Promise<void> {
    const { throttle, err } = this.surroundings;
    const isFirstToWait = throttle.waitMs() <= 0;
    if (retry.status === 429) throttle.pause(retry.waitMs);
    this.endIfStopping();
    this.isWaiting = true;
    if (isFirstToWait) await noteRetry(err, retry);
  }

  note(text: string): Promise<void> {
    return note(this.surroundings.err, text);
  }

  trace(text: string): Promise<void> {
    return printLine(this.surroundings.err, text);
  }

  async head(head: ResponseHead): Promise<void> {
    this.response = new LineResponse(head);
    this.outcome = head.outcome;
    if (head.status === 429) this.pauseAfterLastRetry(head);
    await this.log?.end({ status: head.status });
  }

  body(bytes: Uint8Array): Promise<void> {
    this.response?.add(bytes);
    if (!this.response?.isTooLarge) return Promise.resolve();
    const problem = `The response (HTTP ${this.response.head.status}) is over the limit of ${MAX_BODY_BYTES >> 20} MB.`;
    const commandAdvice = 'Save it with "applixure api -o".';
    return Promise.reject(new CommandError({ code: 'incomplete', problem, commandAdvice }));
  }

  private async waitOnce(): Promise<void> {
    const { clock, throttle } = this.surroundings;
    this.endIfStopping();
    this.isWaiting = true;
    await untilAborted(sleep(clock, throttle.waitMs()), this.abandoned.signal);
    this.isWaiting = false;
  }

  private endIfStopping(): void {
    if (this.isStopping) this.cutOff();
    if (this.abandoned.signal.aborted) throw cancelled();
  }

  /**
   * Pauses the batch after this line's last retry. The line has failed, but the other lines must still respect the
   * Retry-After.
   */
  private pauseAfterLastRetry(head: ResponseHead): void {
    const askedMs = retryAfterMs({ get: (name) => headerOf(head, name) });
    if (askedMs <= (this.surroundings.settings.options.idleTimeoutMs ?? IDLE_TIMEOUT_MS))
      this.surroundings.throttle.pause(askedMs);
  }

  private stoppedError(): CommandError {
    const { outcome } = this;
    const problem = outcome === 'not-sent' ? 'The batch stopped, and this line was not carried out.' : 'Interrupted.';
    return new CommandError({ code: 'local', problem, outcome });
  }

  private result(error?: CommandError): LineResult {
    const { outcome, response } = this;
    const line = this.line.number;
    const status = response?.head.status;
    if (error && error.fields.code !== 'http-error') {
      const output = `${asciiJson({ line, error: error.message, code: error.publicCode })}\n`;
      return { outcome, status, error, output };
    }
    return { outcome, status, error, output: response?.toResult(line) ?? `${asciiJson({ line, dryRun: true })}\n` };
  }
}

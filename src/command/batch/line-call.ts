import type { Backend } from '../../bridge/backend/backend.ts';
import { asCommandError, CommandError, describeError, type Outcome } from '../../core/api/command-error.ts';
import {
  isWrite,
  MAX_BODY_BYTES,
  type ApiListener,
  type Head,
  type PlannedWrite,
  type Retry,
} from '../../core/api/request.ts';
import { isJson, plainText } from '../../core/base/text.ts';
import { isJsonType } from '../../core/http/media-type.ts';
import { needsApprovalUnder, type CallSettings } from '../call-settings.ts';
import { asAsciiLine, asciiJson, note, noteRetry, tell, type Output } from '../output/output.ts';
import { decoderFor, headerOf } from '../output/print.ts';
import { WriteLog } from '../write-log.ts';
import type { BatchLine } from './batch-file.ts';

/** One line's request, from its approval to its result. */
export class LineCall implements ApiListener {
  /** Why it failed, once it has. */
  error?: CommandError;
  private readonly log?: WriteLog;
  /** What has become of the line so far. */
  outcome: Outcome = 'not-sent';
  private wasHeldBack = false;
  private isStopped = false;
  private lastHead?: Head;
  private chunks: Buffer[] = [];
  private size = 0;

  constructor(
    readonly line: BatchLine,
    private readonly settings: CallSettings,
    private readonly err: Output,
  ) {
    this.log = settings.logPath ? new WriteLog(settings.logPath, err) : undefined;
  }

  /** Resolves with the line for standard output. */
  async run(backend: Backend): Promise<string> {
    const { choice, scopes, options } = this.settings;
    const needsApproval = needsApprovalUnder(this.settings, this.line.request);
    const request = { ...this.line.request, options: { ...options, needsApproval } };
    try {
      await backend.api(choice, { scopes, request, listener: this });
    } catch (error) {
      this.error = asCommandError(error);
      this.outcome = this.error.fields.outcome ?? 'not-sent';
      await this.log?.end({ error: this.error.message });
    }
    return this.result();
  }

  /** Nothing leaves after this. */
  async stop(): Promise<void> {
    this.isStopped = true;
    await this.log?.end({ error: describeError({ code: 'local', problem: 'Interrupted.', outcome: this.outcome }) });
  }

  async approve(write: PlannedWrite): Promise<boolean> {
    this.wasHeldBack = this.settings.isDryRun;
    if (!this.wasHeldBack) {
      this.log?.begin(write);
      return true;
    }
    const request = `${write.method} ${write.url} ${write.bodyPreview}`.trim();
    await tell(
      this.err,
      `applixure: Dry run, so line ${this.line.number} was not sent as ${plainText(write.account)}: ${request}`,
    );
    return false;
  }

  sent(mayHaveActed: boolean): Promise<void> {
    // The process is about to end.
    if (this.isStopped) return new Promise(() => undefined);
    this.outcome = mayHaveActed && isWrite(this.line.request) ? 'unknown' : 'not-sent';
    return Promise.resolve();
  }

  retrying(retry: Retry): Promise<void> {
    return noteRetry(this.err, retry);
  }

  note(text: string): Promise<void> {
    return note(this.err, text);
  }

  trace(text: string): Promise<void> {
    return tell(this.err, text);
  }

  async head(head: Head): Promise<void> {
    this.lastHead = head;
    this.outcome = head.outcome;
    await this.log?.end({ status: head.status });
  }

  body(bytes: Uint8Array): Promise<void> {
    this.size += bytes.length;
    this.chunks.push(Buffer.from(bytes));
    if (this.size <= MAX_BODY_BYTES) return Promise.resolve();

    const problem = `The reply (HTTP ${this.lastHead?.status}) is over the limit of ${MAX_BODY_BYTES >> 20} MB.`;
    return Promise.reject(
      new CommandError({ code: 'incomplete', problem, commandAdvice: 'Save it with "applixure api -o".' }),
    );
  }

  private result(): string {
    const { lastHead: head, error } = this;
    const line = this.line.number;
    if (this.wasHeldBack && !error) return asciiJson({ line, dryRun: true });
    const isHttpError = head && head.status >= 300 && this.size <= MAX_BODY_BYTES;
    if (!head || (error && !isHttpError)) return asciiJson({ line, error: error?.message });
    const type = headerOf(head, 'content-type');
    const text = decoderFor(type).decode(Buffer.concat(this.chunks));
    const body = isJsonType(type) && isJson(text) ? asAsciiLine(text) : asciiJson(text);
    return `{"line":${line},"status":${head.status},"body":${body}}`;
  }
}

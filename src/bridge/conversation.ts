// The command's side of one request to a window.
import type { Socket } from 'node:net';
import { CommandError } from '../core/api/command-error.ts';
import { withTimeout, type Clock } from '../core/base/clock.ts';
import { parseObject } from '../core/base/text.ts';
import type { AccountChoice, PinnedAccount } from './backend/backend.ts';
import { NO, OTHER_VERSION, PROTOCOL, YES, type Answer, type RequestMessage } from './messages.ts';
import type { SocketReader } from './socket-reader.ts';

/** The window answers well within this time, even when a server does not. */
export const ANSWER_MS = 45_000;

const frozen = () =>
  new CommandError({ code: 'unreachable', problem: 'VS Code did not respond in time.', advice: 'Reload its window.' });

/** One attempt at a request. Every wait has a time limit, as a frozen window still accepts connections. */
export class Conversation {
  /** The account that the window chose for this request. */
  chosen?: PinnedAccount;
  /** True once the window has sent its last answer, so the connection can take another request. */
  isOver = false;

  constructor(
    private readonly socket: Socket,
    private readonly reader: SocketReader,
    private readonly message: RequestMessage & AccountChoice,
    private readonly clock: Clock,
  ) {}

  begin(body: Uint8Array | undefined): void {
    this.socket.cork();
    this.socket.write(`${JSON.stringify({ ...this.message, protocol: PROTOCOL })}\n`);
    if (body?.length) this.socket.write(body);
    this.socket.uncork();
  }

  /**
   * Reads the next answer. Resolves with undefined if the window has disconnected, and rejects if the window sends an
   * error.
   */
  async nextAnswer(ms = ANSWER_MS): Promise<Answer | undefined> {
    const line = await withTimeout(this.clock, ms, this.reader.line(), frozen);
    if (line === undefined) return undefined;
    const answer: Answer | undefined = parseObject(line);
    if (!answer) throw new CommandError(OTHER_VERSION);
    this.chosen ??= answer.chosen;
    if (answer.warning) await this.message.onWarning?.(answer.warning);
    if (answer.chosen ?? answer.warning ?? answer.progress) return this.nextAnswer(ms);
    this.isOver = !!(answer.done ?? answer.error);
    if (answer.error) throw new CommandError(answer.error);
    return answer;
  }

  consent(isGiven: boolean): void {
    this.socket.write(`${isGiven ? YES : NO}\n`);
  }
}

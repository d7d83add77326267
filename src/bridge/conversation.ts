import { request, type Agent, type ClientRequest, type IncomingMessage } from 'node:http';
import { CommandError, needsUserError } from '../core/api/command-error.ts';
import { within, type Clock } from '../core/base/clock.ts';
import { linesOf } from '../core/base/lines.ts';
import type { AccountChoice, Pin } from './backend/backend.ts';
import { MESSAGE_HEADER, NO, OTHER_VERSION, PATH, YES, type Answer, type RequestMessage } from './messages.ts';

/** The window answers well within this, even when a server does not. */
export const ANSWER_MS = 45_000;
const frozen = () =>
  new CommandError({ code: 'unreachable', problem: 'VS Code did not answer in time.', advice: 'Reload its window.' });

/** One try of a request to a window. Every wait has a limit, as a frozen window still takes connections. */
export class Conversation {
  /** The account that the window chose. */
  chosen?: Pin;
  private readonly request: ClientRequest;
  private readonly lines: AsyncGenerator<string, undefined>;

  constructor(
    private readonly message: RequestMessage & AccountChoice,
    body: Uint8Array | undefined,
    agent: Agent,
    private readonly clock: Clock,
  ) {
    const headers = { [MESSAGE_HEADER]: Buffer.from(JSON.stringify(message)).toString('base64') };
    this.request = request({ method: 'POST', path: PATH, headers, agent });
    const response = new Promise<IncomingMessage | undefined>((resolve) => {
      this.request.once('response', resolve).on('error', () => resolve(undefined));
    });
    this.lines = linesOf(textOf(response));
    if (body?.length) this.request.write(body);
    else this.request.flushHeaders();
  }

  /** Undefined once the window has gone. Throws the error that the window sends. */
  async nextAnswer(ms = ANSWER_MS): Promise<Answer | undefined> {
    const { value: line } = await within(this.clock, ms, this.lines.next(), frozen);
    if (line === undefined) return undefined;
    const answer = JSON.parse(line) as Answer;
    this.chosen ??= answer.chosen;
    if (answer.warning) await this.message.onWarning?.(answer.warning);
    if (answer.chosen ?? answer.warning) return this.nextAnswer(ms);
    if (answer.done || answer.error) await this.finish();
    if (answer.error) throw new CommandError(answer.error);
    return answer;
  }

  consent(isGiven: boolean): void {
    this.request.write(isGiven ? YES : NO);
  }

  /** Ends the call in the window too. After its last answer, the connection is kept for the next request instead. */
  abandon(): void {
    if (!this.request.writableEnded) this.request.destroy();
  }

  private async finish(): Promise<void> {
    this.request.end();
    await this.lines.next();
  }
}

async function* textOf(arrival: Promise<IncomingMessage | undefined>): AsyncGenerator<string> {
  const response = await arrival;
  if (!response) return;
  if (response.statusCode !== 200) throw needsUserError(OTHER_VERSION);
  try {
    yield* response.setEncoding('utf8') as AsyncIterable<string>;
  } catch {
    // The window has gone. Whoever waits for an answer finds that there is none.
  }
}

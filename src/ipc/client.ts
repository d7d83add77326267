import type { Socket } from 'node:net';
import { isSafeToRepeat } from '../api/repeat.ts';
import { timeoutMs, UNKNOWN_OUTCOME } from '../api/request.ts';
import { systemClock, within } from '../base/clock.ts';
import { CommandError, failureError, needsUserError } from '../base/command-error.ts';
import type { AccountChoice, ApiCall, Backend, StatusReport, TokenOptions, TokenReport } from './backend.ts';
import { Channel } from './channel.ts';
import type { Answer, RequestMessage } from './messages.ts';

/** The window answers well within this, even when a server does not. */
const ANSWER_MS = 45_000;
const MAX_TRIES = 5;
const FROZEN = 'VS Code did not answer in time. Reload its window.';

/** Undefined once the window has gone. Throws the error that the window sends. */
async function nextAnswer(channel: Channel, ms = ANSWER_MS, ifLate = FROZEN): Promise<Answer | undefined> {
  const answer = (await within(systemClock, ms, channel.receive(), () => failureError(ifLate))) as Answer | undefined;
  if (answer?.exitCode) throw new CommandError(answer.exitCode, answer.message ?? '');
  return answer;
}

/** Passes the window's answers to the listener. Undefined if the window went away while it is safe to ask again. */
async function relayAnswers(channel: Channel, { request, listener }: ApiCall): Promise<true | undefined> {
  let canRepeat = true;
  let hasReplyBegun = false;
  for (;;) {
    const ifLate = canRepeat ? FROZEN : `${FROZEN} ${UNKNOWN_OUTCOME}`;
    const answer = await nextAnswer(channel, timeoutMs(request) + ANSWER_MS, ifLate);
    if (!answer) break;
    if (answer.done) return true;
    if (answer.sent !== undefined) {
      canRepeat = isSafeToRepeat(request.method, answer.sent);
      await listener.sent(answer.sent);
    }
    if (answer.note) await listener.note(answer.note);
    if (answer.head) {
      hasReplyBegun = true;
      await listener.head(answer.head);
    }
    const bytes = answer.bytes ? await channel.receiveBytes(answer.bytes) : undefined;
    if (bytes) await listener.body(bytes);
  }
  if (canRepeat && !hasReplyBegun) return undefined;
  throw failureError(`The VS Code window closed during the call. ${canRepeat ? 'Try again.' : UNKNOWN_OUTCOME}`);
}

/** The command's end of the socket. It asks again when a window reloads in the middle of a request. */
export class WindowClient implements Backend {
  constructor(private readonly connect: (choice: AccountChoice) => Promise<Socket>) {}

  token(choice: AccountChoice, options: TokenOptions): Promise<TokenReport> {
    return this.ask({ ...choice, ...options }, async (channel) => (await nextAnswer(channel))?.token);
  }

  status(choice: AccountChoice): Promise<StatusReport> {
    return this.ask({ command: 'status', ...choice }, async (channel) => (await nextAnswer(channel))?.status);
  }

  async api(choice: AccountChoice, call: ApiCall): Promise<void> {
    const { body, ...request } = call.request;
    const message = { command: 'api', ...choice, scopes: call.scopes, ...request, bodyBytes: body.length } as const;
    await this.ask(message, (channel) => relayAnswers(channel, call), body);
  }

  /** Sends the message again whenever `read` gives nothing. */
  private async ask<T>(
    message: RequestMessage,
    read: (channel: Channel) => Promise<T | undefined>,
    body?: Uint8Array,
  ): Promise<T> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const channel = new Channel(await this.connect(message));
      void channel.send(message, body);
      const result = await read(channel).finally(() => channel.socket.destroy());
      if (result !== undefined) return result;
    }
    const cause = 'VS Code dropped the request, as a window does that still runs an older Applixure Account.';
    throw needsUserError(`${cause} Reload the window, then try again.`);
  }
}

import type { Socket } from 'node:net';
import { isSafeToRepeat } from '../api/repeat.ts';
import { timeoutMs, UNKNOWN_OUTCOME } from '../api/request.ts';
import { systemClock, within } from '../base/clock.ts';
import { CommandError, failureError, needsUserError } from '../base/command-error.ts';
import type { AccountChoice, ApiCall, Backend, Pin, StatusReport, TokenOptions, TokenReport } from './backend.ts';
import { Channel } from './channel.ts';
import type { Answer, Envelope, RequestMessage } from './messages.ts';

/** The window answers well within this, even when a server does not. */
const ANSWER_MS = 45_000;
const MAX_TRIES = 5;
const FROZEN = 'VS Code did not answer in time. Reload its window.';

/** A window, and the only account that it may answer with if it is not the folder's own. */
export interface Connection {
  socket: Socket;
  pin?: Pin;
}

/** One try of a request. */
class Conversation {
  /** The account that the window chose. */
  chosen?: Pin;

  constructor(readonly channel: Channel) {}

  /** Undefined once the window has gone. Throws the error that the window sends. */
  async nextAnswer(ms = ANSWER_MS, ifLate = FROZEN): Promise<Answer | undefined> {
    const answer: Answer | undefined = await within(systemClock, ms, this.channel.receive(), () =>
      failureError(ifLate),
    );
    if (answer?.exitCode) throw new CommandError(answer.exitCode, answer.message ?? '');
    if (!answer?.chosen) return answer;
    this.chosen = answer.chosen;
    return this.nextAnswer(ms, ifLate);
  }
}

/** Whether an older window would answer this rightly. */
function suitsOlderWindow(message: RequestMessage): boolean {
  const hasOptions = message.command === 'api' && !!message.options;
  return message.account === undefined && !message.pin && !hasOptions;
}

/** Passes the window's answers to the listener. Undefined if the window went away while it is safe to ask again. */
async function relayAnswers(conversation: Conversation, { request, listener }: ApiCall): Promise<true | undefined> {
  let canRepeat = true;
  let hasReplyBegun = false;
  for (;;) {
    const ifLate = canRepeat ? FROZEN : `${FROZEN} ${UNKNOWN_OUTCOME}`;
    const answer = await conversation.nextAnswer(timeoutMs(request) + ANSWER_MS, ifLate);
    if (!answer) break;
    if (answer.done) return true;
    if (answer.sent !== undefined) {
      canRepeat = isSafeToRepeat(request.method, answer.sent);
      await listener.sent(answer.sent);
    }
    if (answer.note) await listener.note(answer.note);
    if (answer.trace) await listener.trace(answer.trace);
    if (answer.head) {
      hasReplyBegun = true;
      await listener.head(answer.head);
    }
    const bytes = answer.bytes ? await conversation.channel.receiveBytes(answer.bytes) : undefined;
    if (bytes) await listener.body(bytes);
  }
  if (canRepeat && !hasReplyBegun) return undefined;
  throw failureError(`The VS Code window closed during the call. ${canRepeat ? 'Try again.' : UNKNOWN_OUTCOME}`);
}

/** The command's end of the socket. It asks again when a window reloads in the middle of a request. */
export class WindowClient implements Backend {
  constructor(private readonly connect: (choice: AccountChoice) => Promise<Connection>) {}

  token(choice: AccountChoice, options: TokenOptions): Promise<TokenReport> {
    return this.ask({ ...choice, ...options }, async (conversation) => (await conversation.nextAnswer())?.token);
  }

  status(choice: AccountChoice): Promise<StatusReport> {
    return this.ask(
      { command: 'status', ...choice },
      async (conversation) => (await conversation.nextAnswer())?.status,
    );
  }

  async api(choice: AccountChoice, call: ApiCall): Promise<void> {
    const { body, ...request } = call.request;
    const message = { command: 'api', ...choice, scopes: call.scopes, ...request, bodyBytes: body.length } as const;
    await this.ask(message, (conversation) => relayAnswers(conversation, call), body);
  }

  /** Sends the message again whenever `read` gives nothing, and then only for the account that it began with. */
  private async ask<T>(
    message: RequestMessage,
    read: (conversation: Conversation) => Promise<T | undefined>,
    body?: Uint8Array,
  ): Promise<T> {
    let chosen: Pin | undefined;
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const { socket, pin } = await this.connect(message);
      const conversation = new Conversation(new Channel(socket));
      const pinned = { ...message, pin: chosen ?? pin, wantsChosen: true };
      void conversation.channel.send(
        suitsOlderWindow(pinned) ? pinned : ({ enveloped: pinned } satisfies Envelope),
        body,
      );
      const result = await read(conversation).finally(() => socket.destroy());
      if (result !== undefined) return result;
      chosen ??= conversation.chosen;
    }
    const cause = 'VS Code dropped the request, as a window does that still runs an older Applixure Account.';
    throw needsUserError(`${cause} Reload the window, then try again.`);
  }
}

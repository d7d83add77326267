import type { Socket } from 'node:net';
import { CommandError, failureError, needsUserError } from '../core/api/command-error.ts';
import { isSafeToRepeat } from '../core/api/repeat.ts';
import { timeoutMs, UNKNOWN_OUTCOME } from '../core/api/request.ts';
import { type Clock, systemClock, within } from '../core/base/clock.ts';
import type {
  AccountChoice,
  ApiCall,
  Backend,
  Pin,
  StatusReport,
  TokenOptions,
  TokenReport,
} from './backend/backend.ts';
import { Channel } from './channel.ts';
import { type Answer, OTHER_VERSION, PROTOCOL, type RequestMessage } from './messages.ts';

/** The window answers well within this, even when a server does not. */
const ANSWER_MS = 45_000;
const MAX_TRIES = 5;
const FROZEN = 'VS Code did not answer in time. Reload its window.';

/** A window, and what limits its answer if it is not the folder's own. */
export interface Connection extends Pick<AccountChoice, 'pin' | 'readOnlyIds'> {
  socket: Socket;
}

/** One try of a request. Every wait has a limit, as a frozen window still takes connections. */
class Conversation {
  /** The account that the window chose. */
  chosen?: Pin;

  constructor(
    readonly channel: Channel,
    private readonly clock: Clock,
  ) {}

  /** Undefined once the window has gone. Throws the error that the window sends. */
  async nextAnswer(ms = ANSWER_MS, ifLate = FROZEN): Promise<Answer | undefined> {
    const answer: Answer | undefined = await within(this.clock, ms, this.channel.receive(), () => failureError(ifLate));
    if (answer?.exitCode) throw new CommandError(answer.exitCode, answer.message ?? '');
    if (!answer?.chosen) return answer;
    this.chosen = answer.chosen;
    return this.nextAnswer(ms, ifLate);
  }

  nextBytes(count: number, ifLate: string): Promise<Buffer | undefined> {
    return within(this.clock, ANSWER_MS, this.channel.receiveBytes(count), () => failureError(ifLate));
  }
}

/** Passes the window's answers to the listener. Undefined if the window went away while it is safe to ask again. */
async function relayAnswers(conversation: Conversation, { request, listener }: ApiCall): Promise<true | undefined> {
  let canRepeat = true;
  let hasReplyBegun = false;
  // The server's time counts only once a request has left.
  let patienceMs = ANSWER_MS;
  for (;;) {
    const ifLate = canRepeat ? FROZEN : `${FROZEN} ${UNKNOWN_OUTCOME}`;
    const answer = await conversation.nextAnswer(patienceMs, ifLate);
    if (!answer) break;
    if (answer.done) return true;

    if (answer.sent !== undefined) {
      canRepeat = isSafeToRepeat(request.method, answer.sent);
      patienceMs = timeoutMs(request) + ANSWER_MS;
      await listener.sent(answer.sent);
    } else if (answer.approve) {
      await conversation.channel.send({ isApproved: await listener.approve(answer.approve) });
    } else if (answer.note) {
      await listener.note(answer.note);
    } else if (answer.trace) {
      await listener.trace(answer.trace);
    } else if (answer.head) {
      hasReplyBegun = true;
      await listener.head(answer.head);
    } else if (answer.bytes) {
      const bytes = await conversation.nextBytes(answer.bytes, ifLate);
      if (bytes) await listener.body(bytes);
    }
  }
  if (canRepeat && !hasReplyBegun) return undefined;
  throw failureError(`The VS Code window closed during the call. ${canRepeat ? 'Try again.' : UNKNOWN_OUTCOME}`);
}

/** The command's end of the socket. It asks again when a window reloads in the middle of a request. */
export class WindowClient implements Backend {
  constructor(
    private readonly connect: (choice: AccountChoice) => Promise<Connection>,
    private readonly clock: Clock = systemClock,
  ) {}

  token(choice: AccountChoice, options: TokenOptions): Promise<TokenReport> {
    return this.ask(
      { command: 'token', ...choice, ...options },
      async (conversation) => (await conversation.nextAnswer())?.token,
    );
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
      const { socket, pin, readOnlyIds } = await this.connect(message);
      const conversation = new Conversation(new Channel(socket), this.clock);
      const request = { ...message, pin: chosen ?? pin, readOnlyIds };
      void conversation.channel.send({ protocol: PROTOCOL, request }, body);
      const result = await read(conversation).finally(() => socket.destroy());
      if (result !== undefined) return result;
      chosen ??= conversation.chosen;
    }
    throw needsUserError(OTHER_VERSION);
  }
}

import type { Socket } from 'node:net';
import { CommandError, withOutcome, type Outcome } from '../core/api/command-error.ts';
import { isWrite, timeoutMs } from '../core/api/request.ts';
import { systemClock, type Clock } from '../core/base/clock.ts';
import type {
  AccountChoice,
  ApiCall,
  Backend,
  Destination,
  PinnedAccount,
  StatusOptions,
  StatusReport,
  TokenOptions,
  TokenReport,
} from './backend/backend.ts';
import { ANSWER_MS, Conversation } from './conversation.ts';
import { OTHER_VERSION, type Answer, type RequestMessage } from './messages.ts';
import { SocketReader } from './socket-reader.ts';

const MAX_TRIES = 5;

/**
 * A connection to a window. If that is not the folder's own window, it also holds the limits on which accounts it may
 * use.
 */
export interface Connection extends Pick<AccountChoice, 'pin' | 'readOnlyIds'> {
  socket: Socket;
}

interface OpenConnection extends Connection {
  reader: SocketReader;
}

/**
 * Passes the window's answers to the listener. Returns undefined if the window disconnected while it is still safe to
 * ask again.
 */
async function relayAnswers(conversation: Conversation, { request, listener }: ApiCall): Promise<true | undefined> {
  let outcome = 'not-sent' as Outcome;
  let hasResponseBegun = false;
  // The wait grows to include the server's response time only after a request has been sent.
  let waitMs = ANSWER_MS;

  async function relay(answer: Answer): Promise<void> {
    if (answer.sent !== undefined) {
      waitMs = timeoutMs(request) + ANSWER_MS;
      await listener.sent(answer.sent);
      outcome = answer.sent && isWrite(request) ? 'unknown' : 'not-sent';
      if (answer.asksConsent) conversation.consent(true);
    } else if (answer.approve) {
      conversation.consent(await listener.approve(answer.approve));
    } else if (answer.retrying) {
      await listener.retrying(answer.retrying);
    } else if (answer.note) {
      await listener.note(answer.note);
    } else if (answer.trace) {
      await listener.trace(answer.trace);
    } else if (answer.head) {
      hasResponseBegun = true;
      outcome = answer.head.outcome;
      await listener.head(answer.head);
    } else if (answer.body) {
      await listener.body(Buffer.from(answer.body, 'base64'));
    }
  }

  try {
    for (let answer = await conversation.nextAnswer(waitMs); answer; answer = await conversation.nextAnswer(waitMs)) {
      if (answer.done) return true;
      await relay(answer);
    }
    if (outcome === 'not-sent' && !hasResponseBegun) return undefined;
    const problem = 'The VS Code window closed during the call.';
    throw new CommandError({ code: 'unreachable', problem, advice: 'Try again.' });
  } catch (error) {
    throw withOutcome(error, outcome);
  }
}

/** The command's side of the socket. It repeats its request if the window reloads before the request is finished. */
export class WindowClient implements Backend {
  /** The connections of finished requests, which can be reused. Concurrent requests each have their own connection. */
  private readonly idle: OpenConnection[] = [];
  /** The account of the first request. A command keeps using the account that it started with. */
  private chosen?: PinnedAccount;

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

  status(choice: AccountChoice, options: StatusOptions = {}): Promise<StatusReport> {
    return this.ask(
      { command: 'status', ...choice, ...options },
      async (conversation) => (await conversation.nextAnswer())?.status,
    );
  }

  destination(choice: AccountChoice, target: string): Promise<Destination> {
    return this.ask(
      { command: 'destination', ...choice, target },
      async (conversation) => (await conversation.nextAnswer())?.destination,
    );
  }

  async api(choice: AccountChoice, call: ApiCall): Promise<void> {
    const { body, ...request } = call.request;
    const message = { command: 'api', ...choice, scopes: call.scopes, ...request, bodyBytes: body.length } as const;
    await this.ask(message, (conversation) => relayAnswers(conversation, call), body);
  }

  /** Sends the message to the window, and sends it again whenever `read` returns undefined. */
  private async ask<T>(
    message: RequestMessage & AccountChoice,
    read: (conversation: Conversation) => Promise<T | undefined>,
    body?: Uint8Array,
  ): Promise<T> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const connection = await this.takeConnection(message);
      const { socket, reader, pin, readOnlyIds } = connection;
      const request = { ...message, pin: this.chosen ?? message.pin ?? pin, readOnlyIds };
      const conversation = new Conversation(socket, reader, request, this.clock);
      try {
        conversation.begin(body);
        const result = await read(conversation);
        if (result !== undefined) return result;
      } finally {
        this.chosen ??= conversation.chosen;
        if (conversation.isOver) this.keep(connection);
        // Closing the connection ends the call in the window too.
        else socket.destroy();
      }
    }
    throw new CommandError(OTHER_VERSION);
  }

  private async takeConnection(choice: AccountChoice): Promise<OpenConnection> {
    for (let kept = this.idle.pop(); kept; kept = this.idle.pop()) {
      kept.socket.ref();
      if (kept.socket.writable) return kept;
    }
    const connection = await this.connect(choice);
    connection.socket.on('error', () => undefined);
    return { ...connection, reader: new SocketReader(connection.socket) };
  }

  private keep(connection: OpenConnection): void {
    // An idle connection must not keep the process running.
    connection.socket.unref();
    this.idle.push(connection);
  }
}

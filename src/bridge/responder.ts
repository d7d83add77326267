import type { Socket } from 'node:net';
import { CommandError, EXIT, needsUserError } from '../core/api/command-error.ts';
import { type ApiListener, MAX_BODY_BYTES } from '../core/api/request.ts';
import type { Clock } from '../core/base/clock.ts';
import { asFailure, cancelled } from '../core/base/failure.ts';
import { release } from '../core/base/memory.ts';
import type { AccountChoice, Backend, Pin } from './backend/backend.ts';
import { Channel } from './channel.ts';
import { MemoryBudget } from './memory-budget.ts';
import { type Answer, type ApiMessage, OTHER_VERSION, PROTOCOL, type RequestMessage } from './messages.ts';
import { isRequestMessage } from './validation.ts';

const REQUEST_MS = 2_000;
const BODY_MS = 30_000;
/** Larger bodies wait their turn, in the command's own process. */
const SMALL_BODY_BYTES = 1 << 20;
const WAITING_NOTE_MS = 10_000;

function errorAnswer(error: unknown): Answer {
  if (error instanceof CommandError) return { exitCode: error.exitCode, message: error.message };
  return { exitCode: EXIT.failure, message: asFailure(error).message };
}

/** Rejects once the command has gone, which ends the call. */
function listenerOn(channel: Channel): ApiListener {
  const tell = async (answer: Answer, bytes?: Uint8Array) => {
    const arrived = await channel.send(answer, bytes);
    if (!arrived) throw cancelled();
  };
  return {
    async approve(approve) {
      await tell({ approve });
      return (await channel.receive())?.isApproved === true;
    },
    sent: (sent) => tell({ sent }),
    note: (note) => tell({ note }),
    trace: (trace) => tell({ trace }),
    head: (head) => tell({ head }),
    body: (bytes) => tell({ bytes: bytes.length }, bytes),
  };
}

function choiceIn({ provider, account, pin, readOnlyIds }: RequestMessage, channel: Channel): AccountChoice {
  const onChosen = async (chosen: Pin) => {
    await channel.send({ chosen } satisfies Answer);
  };
  return { provider, account, pin, readOnlyIds, onChosen };
}

/** The window's end of the socket. A request that is too large, malformed or slow is dropped. */
export class Responder {
  private readonly conversations = new Set<Promise<unknown>>();

  private readonly uploads = new MemoryBudget(4 * MAX_BODY_BYTES);

  constructor(
    private readonly backend: Backend,
    private readonly clock: Clock,
  ) {}

  serve(connection: Socket): void {
    const conversation: Promise<unknown> = this.converse(new Channel(connection)).finally(() => {
      connection.end(() => connection.destroy());
      this.conversations.delete(conversation);
    });
    this.conversations.add(conversation);
  }

  /** Resolves when no request is being answered. */
  async settled(): Promise<void> {
    await Promise.all(this.conversations);
  }

  private async converse(channel: Channel): Promise<void> {
    const received = await this.dropUnlessWithin(REQUEST_MS, channel, channel.receive());
    if (received && received.protocol !== PROTOCOL) {
      await channel.send(errorAnswer(needsUserError(OTHER_VERSION)));
      return;
    }
    const message = received?.request;
    if (!isRequestMessage(message)) return;
    const answer = await this.answer(message, channel).catch(errorAnswer);
    await channel.send(answer);
  }

  private async answer(message: RequestMessage, channel: Channel): Promise<Answer> {
    if (message.command === 'api') return this.relayInTurn(message, channel);
    if (message.command === 'status') return { status: await this.backend.status(choiceIn(message, channel)) };
    return { token: await this.backend.token(choiceIn(message, channel), message) };
  }

  private relayInTurn(message: ApiMessage, channel: Channel): Promise<Answer> {
    if (message.bodyBytes <= SMALL_BODY_BYTES) return this.relay(message, channel);
    let cancelNote: () => void;
    // The note also shows the command that the window is not frozen.
    const noteLater = () => {
      cancelNote = this.clock.after(WAITING_NOTE_MS, () => {
        void channel.send({ note: 'Waiting for other uploads to finish.' } satisfies Answer);
        noteLater();
      });
    };
    noteLater();
    return this.uploads.run(message.bodyBytes, () => {
      cancelNote();
      return this.relay(message, channel);
    });
  }

  private async relay(message: ApiMessage, channel: Channel): Promise<Answer> {
    const gone = new AbortController();
    channel.socket.once('close', () => gone.abort());
    const body = await this.dropUnlessWithin(BODY_MS, channel, channel.receiveBytes(message.bodyBytes));
    if (!body || channel.socket.destroyed) throw cancelled();
    const request = { ...message, body };
    await this.backend.api(choiceIn(message, channel), {
      scopes: message.scopes,
      request,
      listener: listenerOn(channel),
      signal: gone.signal,
    });
    release(body);
    return { done: true };
  }

  private dropUnlessWithin<T>(ms: number, channel: Channel, reading: Promise<T>): Promise<T> {
    const cancelTimer = this.clock.after(ms, () => channel.socket.destroy());
    return reading.finally(cancelTimer);
  }
}

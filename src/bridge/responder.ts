import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import * as v from 'valibot';
import { asCommandError } from '../core/api/command-error.ts';
import { within, type Clock } from '../core/base/clock.ts';
import { parseObject } from '../core/base/text.ts';
import type { Backend } from './backend/backend.ts';
import { Caller } from './caller.ts';
import {
  MAX_MESSAGE_BYTES,
  MESSAGE_HEADER,
  PATH,
  requestMessageSchema,
  type Answer,
  type ApiMessage,
  type RequestMessage,
} from './messages.ts';

/** A connection that brings no request, or an upload that does not arrive, is dropped after this. */
const ARRIVAL_MS = 30_000;
/** An upload is held in memory, as a 401 sends it again. So larger ones take turns, and wait in their own process. */
const SMALL_BODY_BYTES = 1 << 20;
const MAX_UPLOADS = 4;
const WAITING_NOTE_MS = 10_000;

/** The window's end of the socket. */
export class Responder {
  private readonly server = createServer({ maxHeaderSize: 2 * MAX_MESSAGE_BYTES });
  private readonly schema = requestMessageSchema();
  private readonly conversations = new Set<Promise<unknown>>();
  private readonly uploads = new Set<Promise<unknown>>();
  /** Cancels the limit for a new connection's first request. */
  private readonly arrivals = new WeakMap<Socket, () => void>();

  constructor(
    private readonly backend: Backend,
    private readonly clock: Clock,
  ) {
    this.server.on('request', (request, response) => void track(this.conversations, this.converse(request, response)));
  }

  serve(connection: Socket): void {
    const cancelLimit = this.clock.after(ARRIVAL_MS, () => connection.destroy());
    this.arrivals.set(connection.once('close', cancelLimit), cancelLimit);
    this.server.emit('connection', connection);
  }

  /** Resolves when no request is being answered. */
  async settled(): Promise<void> {
    await Promise.all(this.conversations);
  }

  private async converse(request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.arrivals.get(request.socket)?.();
    const json = Buffer.from(String(request.headers[MESSAGE_HEADER]), 'base64').toString();
    const message = v.safeParse(this.schema, parseObject(json));
    if (request.url !== PATH || !message.success) {
      response.writeHead(400, { connection: 'close' }).end();
      return;
    }
    const caller = new Caller(request, response);
    const toAnswer = (error: unknown) => ({ error: asCommandError(error).fields });
    caller.end(await this.answer(message.output, caller).catch(toAnswer));
  }

  private async answer(message: RequestMessage, caller: Caller): Promise<Answer> {
    const choice = caller.choiceIn(message);
    if (message.command === 'status') return { done: true, status: await this.backend.status(choice, message) };
    if (message.command === 'token') return { done: true, token: await this.backend.token(choice, message) };
    if (message.bodyBytes <= SMALL_BODY_BYTES) return this.relay(message, caller);
    while (this.uploads.size >= MAX_UPLOADS) {
      const late = () => new Error();
      // The note also shows the command that the window is not frozen.
      await within(this.clock, WAITING_NOTE_MS, Promise.race(this.uploads), late).catch(() =>
        caller.tell({ note: 'Waiting for other uploads to finish.' }),
      );
    }
    return track(this.uploads, this.relay(message, caller));
  }

  private async relay(message: ApiMessage, caller: Caller): Promise<Answer> {
    const cancelLimit = this.clock.after(ARRIVAL_MS, () => caller.request.destroy());
    const body = await caller.upload(message.bodyBytes).finally(cancelLimit);
    await this.backend.api(caller.choiceIn(message), {
      scopes: message.scopes,
      request: { ...message, body },
      listener: caller.listenerFor(message),
      signal: caller.gone.signal,
    });

    return { done: true };
  }
}

/** Keeps `work` in the set until it has ended, however it ends. */
function track<T>(running: Set<Promise<unknown>>, work: Promise<T>): Promise<T> {
  const ended: Promise<unknown> = work.catch(() => undefined).finally(() => running.delete(ended));
  running.add(ended);
  return work;
}

import type { Socket } from 'node:net';
import * as v from 'valibot';
import { asCommandError } from '../core/api/command-error.ts';
import { withTimeout, type Clock } from '../core/base/clock.ts';
import { parseObject } from '../core/base/text.ts';
import type { Backend } from './backend/backend.ts';
import { Caller } from './caller.ts';
import {
  OTHER_VERSION,
  PROTOCOL,
  requestMessageSchema,
  type Answer,
  type ApiMessage,
  type RequestMessage,
} from './messages.ts';

/** A connection is closed if its request or upload has not arrived within this time. */
const ARRIVAL_MS = 30_000;
/**
 * Idle connections are closed after this time, because on Windows no other window can listen on a pipe that has an open
 * connection.
 */
const IDLE_MS = 5_000;
/**
 * Uploads larger than this are read one at a time, and the others wait in their own processes. This limits memory,
 * because an upload is kept so that it can be sent again after a 401.
 */
const SMALL_BODY_BYTES = 1 << 20;
const MAX_UPLOADS = 4;
const WAITING_NOTE_MS = 10_000;

/** The window's side of the socket. It reads the command's requests and sends the answers. */
export class Responder {
  private readonly schema = requestMessageSchema();
  private readonly conversations = new Set<Promise<unknown>>();
  private readonly uploads = new Set<Promise<unknown>>();

  constructor(
    private readonly backend: Backend,
    private readonly clock: Clock,
  ) {}

  serve(connection: Socket): void {
    void this.answerRequests(new Caller(connection));
  }

  /** Resolves when no request is in progress. */
  async settled(): Promise<void> {
    await Promise.all(this.conversations);
  }

  private async answerRequests(caller: Caller): Promise<void> {
    let line = await this.arriving(caller, caller.nextRequest());
    while (line !== undefined) {
      const message = v.safeParse(this.schema, parseObject(line));
      if (!message.success || message.output.protocol !== PROTOCOL) {
        await caller.send({ error: OTHER_VERSION }).catch(() => undefined);
        break;
      }
      await track(this.conversations, this.converse(message.output, caller));
      line = await this.arriving(caller, caller.nextRequest(), IDLE_MS);
    }
    caller.hangUp();
  }

  /** Drops the connection if `data` does not arrive in time. */
  private arriving<T>(caller: Caller, data: Promise<T>, ms = ARRIVAL_MS): Promise<T> {
    return data.finally(this.clock.after(ms, () => caller.hangUp()));
  }

  private async converse(message: RequestMessage, caller: Caller): Promise<void> {
    const toAnswer = (error: unknown) => ({ error: asCommandError(error).fields });
    const lastAnswer = await this.answer(message, caller).catch(toAnswer);
    await caller.send(lastAnswer).catch(() => caller.hangUp());
  }

  private async answer(message: RequestMessage, caller: Caller): Promise<Answer> {
    const choice = caller.choiceIn(message);
    if (message.command === 'status') return { done: true, status: await this.backend.status(choice, message) };
    if (message.command === 'token') return { done: true, token: await this.backend.token(choice, message) };
    if (message.command === 'destination')
      return { done: true, destination: await this.backend.destination(choice, message.target) };
    if (message.bodyBytes <= SMALL_BODY_BYTES) return this.relay(message, caller);
    while (this.uploads.size >= MAX_UPLOADS) {
      const late = () => new Error();
      // Sending a note also shows the command that the window is not frozen.
      await withTimeout(this.clock, WAITING_NOTE_MS, Promise.race(this.uploads), late).catch(() =>
        caller.send({ note: 'Waiting for other uploads to finish.' }),
      );
    }
    return track(this.uploads, this.relay(message, caller));
  }

  private async relay(message: ApiMessage, caller: Caller): Promise<Answer> {
    const body = await this.arriving(caller, caller.upload(message.bodyBytes));
    await this.backend.api(caller.choiceIn(message), {
      scopes: message.scopes,
      request: { ...message, body },
      listener: caller.listener(),
      signal: caller.gone.signal,
    });

    return { done: true };
  }
}

/** Keeps `work` in the set until it has resolved or rejected. */
function track<T>(running: Set<Promise<unknown>>, work: Promise<T>): Promise<T> {
  const ended: Promise<unknown> = work.catch(() => undefined).finally(() => running.delete(ended));
  running.add(ended);
  return work;
}

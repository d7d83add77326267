// Hands a response to the listener, and turns what went wrong into an error.
import { STATUS_CODES } from 'node:http';
import { type Clock, within } from '../base/clock.ts';
import { release } from '../base/memory.ts';
import type { HttpResponse } from '../http/network.ts';
import { adviceFor } from './advice.ts';
import { failureError } from './command-error.ts';
import { type ApiListener, type ApiRequest, DO_NOT_REPEAT, isRead, silenceMs } from './request.ts';
import type { ApiResponse } from './response.ts';
import type { CallContext } from './send.ts';

/** Reads only as fast as the listener does, so a reply of any size takes little memory. Resolves false if it is cut off. */
async function passOnBody(
  { body, headers }: HttpResponse,
  listener: ApiListener,
  clock: Clock,
  ms: number,
): Promise<boolean> {
  if (!body) return true;
  const chunks = body[Symbol.asyncIterator]();
  let size = 0;
  for (;;) {
    const read = await within(clock, ms, chunks.next(), () => new Error()).catch(() => undefined);
    if (!read) return false;
    if (read.done) break;
    size += read.value.length;
    await listener.body(read.value);
    release(read.value);
  }
  // Node 20's fetch can take a connection that breaks for the reply's end.
  return headers.get('content-encoding') !== null || size >= Number(headers.get('content-length'));
}

export async function deliver(
  request: ApiRequest,
  reply: ApiResponse,
  { listener, network }: CallContext,
): Promise<void> {
  const { clock } = network;
  const { status, statusText, headers } = reply.response;
  await listener.head({ status, reason: statusText, headers: [...headers], writeStatus: reply.writeStatus });
  const isWhole = await passOnBody(reply.response, listener, clock, silenceMs(request));
  const line = `HTTP ${status} ${STATUS_CODES[status] ?? 'error'} from ${reply.peer.name}, for ${reply.call}`;
  if (status >= 300) throw failureError(`${line}. ${adviceFor(request, reply)}`);
  if (isWhole) return;
  const fix = isRead(request.method) ? 'Try again, with a higher --timeout if the server is slow.' : DO_NOT_REPEAT;
  throw failureError(`${line}, but the reply was cut off, or stalled for ${silenceMs(request) / 1000} s. ${fix}`);
}

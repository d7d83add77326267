// Passes a response to the listener, and converts a failed response into an error.
import { STATUS_CODES } from 'node:http';
import { withTimeout, type Clock } from '../base/clock.ts';
import { errorCode } from '../base/failure.ts';
import { UNKNOWN_ENCODING } from '../http/incoming.ts';
import type { HttpResponse } from '../http/network.ts';
import { adviceFor } from './advice.ts';
import { CommandError, type ErrorFields } from './command-error.ts';
import { idleTimeoutMs, timeoutMs, type ApiRequest } from './request.ts';
import { discard, type ApiResponse } from './response.ts';
import type { CallContext } from './send.ts';

type BodyEnding = 'whole' | 'cut off' | 'stalled' | 'wrongly compressed' | 'unknown compression';

/**
 * The error codes of zlib and Brotli for data that is not in their format. Data that ends early gives Z_BUF_ERROR
 * instead.
 */
const NOT_COMPRESSED = /^Z_DATA_ERROR$|^ERR__ERROR_FORMAT/;

/**
 * Frees a received chunk that has been passed on. Left to the garbage collector, the chunks of a large download pile up
 * to over 100 MB in the extension host. Node 20 has no `transfer`.
 */
function free({ buffer, length }: Uint8Array): void {
  const ownsBuffer = length === buffer.byteLength;
  try {
    if (ownsBuffer) (buffer as { transfer?: (length: number) => unknown }).transfer?.(0);
  } catch {
    // Node does not let some of its own buffers be detached.
  }
}

/**
 * Passes the body on in chunks. It reads only as fast as `take` accepts them, so a response of any size uses little
 * memory.
 */
async function passOnBody(
  { body, headers }: HttpResponse,
  take: (bytes: Uint8Array) => Promise<void>,
  clock: Clock,
  ms: number,
): Promise<BodyEnding> {
  if (!body) return 'whole';
  const chunks = body[Symbol.asyncIterator]();
  const stall = new Error();
  let size = 0;
  for (;;) {
    let read: IteratorResult<Uint8Array, unknown>;
    try {
      read = await withTimeout(clock, ms, chunks.next(), () => stall);
    } catch (error) {
      if (error === stall) return 'stalled';
      if (errorCode(error) === UNKNOWN_ENCODING) return 'unknown compression';
      return NOT_COMPRESSED.test(errorCode(error)) ? 'wrongly compressed' : 'cut off';
    }
    if (read.done) break;
    size += read.value.length;
    await take(read.value);
    free(read.value);
  }
  // Electron's fetch can mistake a broken connection for the end of the response.
  const isShort = headers.get('content-encoding') === null && size < Number(headers.get('content-length'));
  return isShort ? 'cut off' : 'whole';
}

function explain(ending: Exclude<BodyEnding, 'whole'>, request: ApiRequest): Omit<ErrorFields, 'code'> {
  if (ending === 'cut off') return { problem: 'was cut off', advice: 'Try again.' };
  if (ending === 'stalled')
    return {
      problem: `stalled for ${idleTimeoutMs(request) / 1000} s`,
      commandAdvice: 'Try again with a higher --timeout.',
    };
  if (ending === 'unknown compression') {
    const problem = 'has a Content-Encoding other than one of gzip, deflate and br';
    return { problem, advice: "Remove any Accept-Encoding header of your own, or tell the server's administrator." };
  }
  return { problem: 'is not compressed as its Content-Encoding says', advice: "Tell the server's administrator." };
}

/** A success that arrives early counts only once the whole body has been sent. `line` describes the response. */
async function requireWholeUpload(request: ApiRequest, result: ApiResponse, clock: Clock, line: string): Promise<void> {
  const { uploaded } = result.response;
  if (!uploaded) return;
  const problem = `${line}, but the server did not read the whole request body.`;
  const cutShort = () => new CommandError({ code: 'incomplete', outcome: 'unknown', problem });
  if (!(await withTimeout(clock, timeoutMs(request), uploaded, cutShort))) throw cutShort();
}

/** Passes the response to the listener and to `inspect`. Rejects unless the response is successful and complete. */
export async function deliver(
  request: ApiRequest,
  result: ApiResponse,
  context: CallContext,
  inspect?: (bytes: Uint8Array) => void,
): Promise<void> {
  try {
    await passOnResponse(request, result, context, inspect);
    result.aborter.release();
  } catch (error) {
    // This closes the connection only if the request or its response is still in progress.
    discard(result);
    throw error;
  }
}

async function passOnResponse(
  request: ApiRequest,
  result: ApiResponse,
  { listener, network, secrets }: CallContext,
  inspect?: (bytes: Uint8Array) => void,
): Promise<void> {
  const { status, statusText, headers } = result.response;
  const { outcome, writeStatus } = result;
  await listener.head({ status, reason: statusText, headers: [...headers], outcome, writeStatus });
  const take = (bytes: Uint8Array) => {
    inspect?.(bytes);
    return listener.body(bytes);
  };
  const ending = await passOnBody(result.response, take, network.clock, idleTimeoutMs(request));
  const line = `HTTP ${status} ${STATUS_CODES[status] ?? 'error'} from ${result.peer.name}, for ${result.call}`;
  if (status >= 300)
    throw new CommandError({
      code: 'http-error',
      outcome,
      problem: `${line}.`,
      ...adviceFor(request, result, secrets()),
    });
  await requireWholeUpload(request, result, network.clock, line);
  if (ending === 'whole') return;
  const { problem, ...advice } = explain(ending, request);
  throw new CommandError({ code: 'incomplete', problem: `${line}, but the response ${problem}.`, ...advice });
}

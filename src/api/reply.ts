import { STATUS_CODES } from 'node:http';
import { type Clock, within } from '../base/clock.ts';
import { quote } from '../base/text.ts';
import { type Network, retryAfterMs } from '../http/request.ts';
import { type ApiRequest, onlyReads, problemWith, SILENCE_MS, UNKNOWN_OUTCOME } from './request.ts';
import { type Answer, commandError } from '../ipc/messages.ts';
import type { Access } from '../terminal/access.ts';
import { ApiCall, type Caller, locationOf, type ApiResponse } from './call.ts';

function nextStep(reply: ApiResponse, reads: boolean): string {
  const { status, headers } = reply.response;
  const location = locationOf(reply);
  // Its query can hold a signature.
  const elsewhere = location && quote(location.origin + location.pathname);
  if (elsewhere)
    return `The redirect to ${elsewhere} was not followed. -i shows the whole address.${reads ? '' : ` ${UNKNOWN_OUTCOME}`}`;
  const seconds = Math.ceil(retryAfterMs(headers) / 1000);
  const later = `Try again ${seconds ? `in ${seconds} s` : 'later'}.`;
  if (status >= 500) return reads ? later : UNKNOWN_OUTCOME;
  if (status === 429 || status === 408) return later;
  if (status === 401)
    return 'It refused a new token too. Check with "applixure status" that this API belongs to that server.';
  if (status === 403) return 'The account lacks a right or a scope. Use --scope, or ask an administrator.';
  if (status === 404) return 'Check the path. "applixure status" shows the base addresses.';
  if (status === 405) return 'Give another method with -X.';
  return "Check the request against the reply and the API's documentation.";
}

/** Frees a chunk that has been written. Left to the collector, chunks pile up to nearly 100 MB. Node 20 cannot do this. */
function release({ buffer, length }: Uint8Array): void {
  if (length === buffer.byteLength) (buffer as { transfer?: (length: number) => unknown }).transfer?.(0);
}

/** Reads only as fast as the command does, so a reply of any size takes little memory. Resolves false if it is cut off. */
async function passOn({ body, headers }: Response, caller: Caller, clock: Clock): Promise<boolean> {
  if (!body) return true;
  const reader = (body as ReadableStream<Uint8Array>).getReader();
  for (let size = 0; ;) {
    const read = await within(clock, SILENCE_MS, reader.read(), () => new Error()).catch(() => undefined);
    // Node 20's fetch can take a connection that breaks for the reply's end.
    if (!read?.value)
      return !!read && (headers.has('content-encoding') || size >= Number(headers.get('content-length')));
    size += read.value.length;
    await caller.tell({ bytes: read.value.length }, read.value);
    release(read.value);
  }
}

export async function answerApi(
  request: ApiRequest,
  body: Uint8Array,
  caller: Caller,
  access: Access,
  network: Network,
): Promise<Answer> {
  const problem = problemWith(request);
  if (problem) throw commandError('usage', problem);
  const reply = await new ApiCall(request, body, caller, access, network).run();
  const { status, statusText, headers, ok } = reply.response;
  const reads = onlyReads(request.method);
  await caller.tell({ head: { status, reason: statusText, headers: [...headers] } });
  const whole = await passOn(reply.response, caller, network.clock);
  const line = `HTTP ${status} ${STATUS_CODES[status] ?? 'error'} from ${reply.peer.name}`;
  if (!ok) throw commandError('failure', `${line}. ${nextStep(reply, reads)}`);
  if (whole) return { done: true };
  const fix = reads ? 'Try again.' : 'The server accepted the request, so do not repeat it.';
  throw commandError('failure', `${line}, but the reply was cut off, or stalled for ${SILENCE_MS / 1000} s. ${fix}`);
}

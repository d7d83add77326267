// Makes an `HttpResponse` of a reply as it came off the wire.
import type { ClientRequest, IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream';
import { replyHeaders } from './headers.ts';
import { REDIRECTS, transportError, UNEXPECTED_REDIRECT, type FetchOptions, type HttpResponse } from './network.ts';

const WITHOUT_BODY = [204, 205, 304];
/** The code of the error for a Content-Encoding that is not in `DECODERS`. */
export const UNKNOWN_ENCODING = 'UNKNOWN_CONTENT_ENCODING';

/** We ask for no compression, but some servers use it anyway. Each of these notices a body that is cut off. */
const DECODERS = new Map<string, 'createGunzip' | 'createInflate' | 'createBrotliDecompress'>([
  ['gzip', 'createGunzip'],
  ['x-gzip', 'createGunzip'],
  ['deflate', 'createInflate'],
  ['br', 'createBrotliDecompress'],
]);

async function* chunksOf(reply: IncomingMessage): AsyncGenerator<Buffer> {
  const encoding = reply.headers['content-encoding']?.toLowerCase() || 'identity';
  // An empty body is no compressed stream, whatever its headers say.
  if (encoding === 'identity' || reply.headers['content-length'] === '0') {
    yield* reply;
    return;
  }
  const decoder = DECODERS.get(encoding);
  if (!decoder) {
    reply.destroy();
    throw transportError(UNKNOWN_ENCODING);
  }
  const zlib = await import('node:zlib');
  // An error also destroys the decoder, and so reaches its reader.
  yield* pipeline(reply, zlib[decoder](), () => undefined);
}

/** A server can answer before it has read the request's body. Resolves true once the whole body has been sent. */
function whenUploaded(request: ClientRequest): Promise<boolean> {
  const { socket } = request;
  return new Promise((resolve) => {
    // Node also emits `finish` when a write has failed.
    request.once('finish', () => resolve(!socket?.errored));
    socket?.once('close', () => resolve(false));
  });
}

export function toResponse(request: ClientRequest, reply: IncomingMessage, options: FetchOptions): HttpResponse {
  const { statusCode: status = 0, statusMessage = '' } = reply;
  if (options.redirect === 'error' && REDIRECTS.includes(status)) {
    reply.destroy();
    throw transportError(UNEXPECTED_REDIRECT);
  }
  const statusText = statusMessage.replace(/[^\t -~\x80-\xff]/g, '');
  const uploaded = request.writableFinished ? undefined : whenUploaded(request);
  const head = { status, statusText, headers: replyHeaders(reply.headersDistinct), uploaded };
  if (options.method === 'HEAD' || WITHOUT_BODY.includes(status)) {
    reply.resume();
    return { ...head, body: null };
  }
  return { ...head, body: chunksOf(reply) };
}

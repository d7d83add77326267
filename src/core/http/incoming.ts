// Converts Node's incoming message into an `HttpResponse`.
import type { ClientRequest, IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream';
import { responseHeaders } from './headers.ts';
import { REDIRECTS, transportError, UNEXPECTED_REDIRECT, type FetchOptions, type HttpResponse } from './network.ts';

const WITHOUT_BODY = [204, 205, 304];
/** The error code for a Content-Encoding that is not in `DECODERS`. */
export const UNKNOWN_ENCODING = 'UNKNOWN_CONTENT_ENCODING';

/** Some servers compress a response although we ask them not to. Each of these decoders detects a truncated body. */
const DECODERS = new Map<string, 'createGunzip' | 'createInflate' | 'createBrotliDecompress'>([
  ['gzip', 'createGunzip'],
  ['x-gzip', 'createGunzip'],
  ['deflate', 'createInflate'],
  ['br', 'createBrotliDecompress'],
]);

async function* chunksOf(incoming: IncomingMessage): AsyncGenerator<Buffer> {
  const encoding = incoming.headers['content-encoding']?.toLowerCase() || 'identity';
  // An empty body is not decompressed, whatever its headers say.
  if (encoding === 'identity' || incoming.headers['content-length'] === '0') {
    yield* incoming;
    return;
  }
  const decoder = DECODERS.get(encoding);
  if (!decoder) {
    incoming.destroy();
    throw transportError(UNKNOWN_ENCODING);
  }
  const zlib = await import('node:zlib');
  // An error on the connection also destroys the decoder, so the reader receives it.
  yield* pipeline(incoming, zlib[decoder](), () => undefined);
}

/** Resolves to true when the whole request body has been sent. A server can respond before it has read that body. */
function whenUploaded(request: ClientRequest): Promise<boolean> {
  const { socket } = request;
  return new Promise((resolve) => {
    // Node also emits `finish` when a write has failed.
    request.once('finish', () => resolve(!socket?.errored));
    socket?.once('close', () => resolve(false));
  });
}

export function toResponse(request: ClientRequest, incoming: IncomingMessage, options: FetchOptions): HttpResponse {
  const { statusCode: status = 0, statusMessage = '' } = incoming;
  if (options.redirect === 'error' && REDIRECTS.includes(status)) {
    incoming.destroy();
    throw transportError(UNEXPECTED_REDIRECT);
  }
  const statusText = statusMessage.replace(/[^\t -~\x80-\xff]/g, '');
  const uploaded = request.writableFinished ? undefined : whenUploaded(request);
  const head = { status, statusText, headers: responseHeaders(incoming.headersDistinct), uploaded };
  if (options.method === 'HEAD' || WITHOUT_BODY.includes(status)) {
    incoming.resume();
    return { ...head, body: null };
  }
  return { ...head, body: chunksOf(incoming) };
}

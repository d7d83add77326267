// Makes an `HttpResponse` of a reply as it came off the wire.
import type { Readable } from 'node:stream';
import { HeaderMap } from './headers.ts';
import { type FetchOptions, type HttpResponse, REDIRECTS } from './network.ts';

const WITHOUT_BODY = [204, 205, 304];

export interface RawResponse {
  status: number;
  reason: string;
  headers: Record<string, string | string[] | undefined>;
  body: Readable;
}

async function* chunksOf(body: Readable, contentEncoding: string | null): AsyncGenerator<Buffer> {
  if (contentEncoding) {
    // We ask for no compression, so zlib is seldom needed.
    const { decompressed } = await import('./decompress.ts');
    yield* decompressed(body, contentEncoding);
  } else {
    yield* body;
  }
}

export function toResponse({ status, reason, headers: raw, body }: RawResponse, options: FetchOptions): HttpResponse {
  // Whoever reads the body hears of its errors. Without a listener, Node would also crash.
  body.on('error', () => undefined);
  if (options.redirect === 'error' && REDIRECTS.includes(status)) {
    body.destroy();
    throw new Error('unexpected redirect');
  }
  const headers = new HeaderMap();
  for (const [name, values] of Object.entries(raw))
    for (const value of [values ?? []].flat()) headers.append(name, value);
  const head = { status, statusText: reason.replace(/[^\t -~\x80-\xff]/g, ''), headers };
  if (options.method === 'HEAD' || WITHOUT_BODY.includes(status)) {
    body.resume();
    return { ...head, body: null };
  }
  const chunks = chunksOf(body, headers.get('content-encoding'));
  const cancel = () => {
    body.destroy();
    return Promise.resolve();
  };
  return { ...head, body: { [Symbol.asyncIterator]: () => chunks, cancel } };
}

// Makes a `Response` of a reply as it came off the wire. Unlike fetch, it notices a compressed body that is cut off.
import { pipeline, type Readable, type Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import type { FetchOptions } from './network.ts';

const WITHOUT_BODY = [204, 205, 304];
const REDIRECTS = [301, 302, 303, 307, 308];

export interface RawResponse {
  status: number;
  reason: string;
  headers: Record<string, string | string[] | undefined>;
  body: Readable;
}

type MakeDecoder = (firstChunk: Buffer) => Transform;

// Node 22.15 and later.
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };

const DECODERS: Record<string, MakeDecoder | undefined> = {
  gzip: () => zlib.createGunzip(),
  'x-gzip': () => zlib.createGunzip(),
  // Some servers leave out the zlib header, whose first byte ends in 8.
  deflate: ([first = 0]) => ((first & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw()),
  br: () => zlib.createBrotliDecompress(),
  zstd: createZstdDecompress && (() => createZstdDecompress()),
};

async function* decode(source: AsyncIterable<Buffer>, makeDecoder: MakeDecoder): AsyncGenerator<Buffer> {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  // An empty body is no compressed stream, whatever its headers say.
  if (first.done) return;
  async function* allChunks() {
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  // An error also destroys the decoder, and so reaches its reader.
  yield* pipeline(allChunks(), makeDecoder(first.value), () => undefined) as AsyncIterable<Buffer>;
}

function decoded(body: Readable, contentEncoding: string): AsyncIterable<Buffer> {
  const lastAppliedFirst = contentEncoding
    .toLowerCase()
    .split(/\s*,\s*/)
    .reverse();
  const decoders = lastAppliedFirst.flatMap((name) => (Object.hasOwn(DECODERS, name) && DECODERS[name]) || []);
  const areAllKnown = decoders.length === lastAppliedFirst.length;
  return areAllKnown ? decoders.reduce<AsyncIterable<Buffer>>(decode, body) : body;
}

function toWebStream(source: AsyncIterable<Buffer>, cancel: () => void): ReadableStream<Uint8Array> {
  const chunks = source[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const next = await chunks.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    cancel,
  });
}

export function toResponse({ status, reason, headers: raw, body }: RawResponse, options: FetchOptions): Response {
  // Whoever reads the body hears of its errors. Without a listener, Node would also crash.
  body.on('error', () => undefined);
  if (options.redirect === 'error' && REDIRECTS.includes(status)) {
    body.destroy();
    throw new Error('unexpected redirect');
  }
  const headers = new Headers();
  for (const [name, values] of Object.entries(raw))
    for (const value of [values ?? []].flat()) headers.append(name, value);
  const init = { status, statusText: reason.replace(/[^\t -~\x80-\xff]/g, ''), headers };
  if (options.method === 'HEAD' || WITHOUT_BODY.includes(status)) {
    body.resume();
    return new Response(null, init);
  }
  return new Response(
    toWebStream(decoded(body, headers.get('content-encoding') ?? ''), () => body.destroy()),
    init,
  );
}

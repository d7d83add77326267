// Undoes a reply's Content-Encoding. Unlike fetch, it notices a compressed body that is cut off.
import { pipeline, type Readable, type Transform } from 'node:stream';
import * as zlib from 'node:zlib';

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

export function decompressed(body: Readable, contentEncoding: string): AsyncIterable<Buffer> {
  const lastAppliedFirst = contentEncoding
    .toLowerCase()
    .split(/\s*,\s*/)
    .reverse();
  const decoders = lastAppliedFirst.flatMap((name) => (Object.hasOwn(DECODERS, name) && DECODERS[name]) || []);
  const areAllKnown = decoders.length === lastAppliedFirst.length;
  return areAllKnown ? decoders.reduce<AsyncIterable<Buffer>>(decode, body) : body;
}

// Collects one line's response, and turns it into a line of standard output.
import { MAX_BODY_BYTES, type ResponseHead } from '../../core/api/request.ts';
import { jsonErrorPlace } from '../../core/base/json-text.ts';
import { isJsonType } from '../../core/http/media-type.ts';
import { inAscii } from '../output/output.ts';
import { decoderFor, headerOf, isBinary } from '../output/print.ts';

/** Escaping can make text six times as long, so it is done in slices that do not stay on the heap. */
const SLICE_LENGTH = 1 << 16;

export class LineResponse {
  private readonly contentType: string;
  private chunks: Buffer[] = [];
  private size = 0;
  private isBinary = false;

  constructor(readonly head: ResponseHead) {
    this.contentType = headerOf(head, 'content-type');
  }

  /** True if a text body exceeds the size limit. Binary data has no limit, because it is discarded. */
  get isTooLarge(): boolean {
    return !this.isBinary && this.size > MAX_BODY_BYTES;
  }

  add(bytes: Uint8Array): void {
    if (this.isBinary) return;
    this.chunks.push(Buffer.from(bytes));
    this.size += bytes.length;
    if (this.size <= MAX_BODY_BYTES) return;
    // The sample can end in the middle of a multi-byte character.
    this.isBinary = isBinary(this.decode(SLICE_LENGTH).slice(0, -1), this.contentType);
    this.chunks = [];
  }

  /** Returns `{ line, status, body }` and a newline. */
  toResult(lineNumber: number): Buffer {
    const start = `{"line":${lineNumber},"status":${this.head.status}`;
    const text = this.isBinary ? '' : this.decode();
    if (this.isBinary || isBinary(text, this.contentType)) return Buffer.from(`${start}}\n`);
    // JSON.parse would build the value, which can take thirty times the memory of its text.
    const isJsonBody = isJsonType(this.contentType) && !jsonErrorPlace(text);
    const json = isJsonBody ? onOneLine(text) : JSON.stringify(text);
    const parts = [Buffer.from(`${start},"body":`)];
    for (let at = 0; at < json.length; at += SLICE_LENGTH)
      parts.push(Buffer.from(inAscii(json.slice(at, at + SLICE_LENGTH))));
    return Buffer.concat([...parts, Buffer.from('}\n')]);
  }

  private decode(length?: number): string {
    return decoderFor(this.contentType).decode(Buffer.concat(this.chunks, length));
  }
}

/** Removes the line breaks from JSON text. Unlike parsing and serializing it again, this keeps numbers exact. */
function onOneLine(json: string): string {
  return json.trim().replace(/[\t\r\n]\s*/g, '');
}

// Provides the reader that both ends of the socket use.
import type { Socket } from 'node:net';

const NEWLINE = 0x0a;

/** Reads lines and raw bytes. It reads no further than it is asked to, so a slow reader slows the writer down. */
export class SocketReader {
  private readonly chunks: AsyncIterator<Buffer, undefined>;
  /** Bytes that have arrived and have not been returned yet. */
  private unread?: Buffer;

  constructor(socket: Socket) {
    this.chunks = socket[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  /** Reads one line. Returns undefined if the connection ends first, or if the line is longer than `maxBytes`. */
  async line(maxBytes = Infinity): Promise<string | undefined> {
    const parts: Buffer[] = [];
    for (let size = 0; size <= maxBytes;) {
      const chunk = await this.nextChunk();
      if (!chunk) return undefined;
      const end = chunk.indexOf(NEWLINE);
      if (end >= 0) {
        this.unread = chunk.subarray(end + 1);
        return Buffer.concat([...parts, chunk.subarray(0, end)]).toString();
      }
      parts.push(chunk);
      size += chunk.length;
    }
    return undefined;
  }

  /** Reads `size` bytes. Returns undefined if the connection ends first. */
  async bytes(size: number): Promise<Buffer | undefined> {
    const bytes = Buffer.alloc(size);
    for (let filled = 0; filled < size;) {
      const chunk = await this.nextChunk();
      if (!chunk) return undefined;
      const copied = chunk.copy(bytes, filled);
      this.unread = chunk.subarray(copied);
      filled += copied;
    }
    return bytes;
  }

  private async nextChunk(): Promise<Buffer | undefined> {
    const { unread } = this;
    this.unread = undefined;
    if (unread?.length) return unread;
    const next = await this.chunks.next().catch(() => undefined);
    return next?.value;
  }
}

import type { Socket } from 'node:net';
import { parseObject } from '../core/base/text.ts';

export const MAX_MESSAGE_BYTES = 256 << 10;

/** One connection. A message is a line of JSON, and can announce raw bytes that follow it. */
export class Channel {
  private unread: Buffer = Buffer.alloc(0);
  private wake?: () => void;

  constructor(readonly socket: Socket) {
    // An error needs no handling of its own: it closes the socket, and `send` then resolves false.
    for (const event of ['readable', 'error', 'close']) socket.on(event, () => this.wake?.());
  }

  /** Resolves once the system has taken it, so a slow reader slows the writer. False if the other side has gone. */
  send(message: object, bytes?: Uint8Array): Promise<boolean> {
    const line = `${JSON.stringify(message)}\n`;
    if (!bytes?.length) return this.write(line);
    this.socket.write(line);
    return this.write(bytes);
  }

  /** Undefined once the connection has ended, and for a line that is too long or is not JSON. */
  async receive(): Promise<Record<string, unknown> | undefined> {
    while (!this.unread.includes('\n')) {
      if (this.unread.length > MAX_MESSAGE_BYTES) return undefined;
      const chunk = await this.nextChunk();
      if (!chunk) return undefined;
      this.unread = Buffer.concat([this.unread, chunk]);
    }
    const end = this.unread.indexOf('\n');
    const line = this.unread.toString('utf8', 0, end);
    this.unread = this.unread.subarray(end + 1);
    return parseObject(line);
  }

  /** Undefined if the connection ends first. */
  async receiveBytes(count: number): Promise<Buffer | undefined> {
    const bytes = Buffer.allocUnsafe(count);
    let filled = 0;
    while (filled < count) {
      const chunk = this.unread.length ? this.unread : await this.nextChunk();
      if (!chunk) return undefined;
      const copied = chunk.copy(bytes, filled);
      filled += copied;
      this.unread = chunk.subarray(copied);
    }
    return bytes;
  }

  private write(data: string | Uint8Array): Promise<boolean> {
    return new Promise((resolve) => this.socket.write(data, (error) => resolve(!error)));
  }

  /** Undefined once the connection has ended. */
  private async nextChunk(): Promise<Buffer | undefined> {
    for (;;) {
      const chunk = this.socket.read() as Buffer | null;
      if (chunk) return chunk;
      if (this.socket.destroyed) return undefined;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }
}

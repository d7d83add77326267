import type { Socket } from 'node:net';

export const MAX_MESSAGE_BYTES = 256 << 10;

/** One connection. A message is a line of JSON, and can announce raw bytes that follow it. */
export class Channel {
  private unread: Buffer = Buffer.alloc(0);
  private wake?: () => void;

  constructor(readonly socket: Socket) {
    // An error also closes the socket, and fails the writing.
    for (const event of ['readable', 'error', 'close']) socket.on(event, () => this.wake?.());
  }

  /** Resolves once the system has taken it, so a slow reader slows the writer. False if the other side has gone. */
  send(message: object, bytes?: Uint8Array): Promise<boolean> {
    const line = `${JSON.stringify(message)}\n`;
    if (bytes) this.socket.write(line);
    return new Promise((resolve) => this.socket.write(bytes ?? line, (error) => resolve(!error)));
  }

  /** Undefined once the connection has ended, and for a line that is too long or is not JSON. */
  async receive(): Promise<unknown> {
    while (!this.unread.includes('\n')) {
      const chunk = this.unread.length <= MAX_MESSAGE_BYTES && (await this.next());
      if (!chunk) return undefined;
      this.unread = Buffer.concat([this.unread, chunk]);
    }
    const end = this.unread.indexOf('\n');
    const line = this.unread.toString('utf8', 0, end);
    this.unread = this.unread.subarray(end + 1);
    try {
      return JSON.parse(line);
    } catch {
      return undefined;
    }
  }

  /** Undefined if the connection ends first. */
  async receiveBytes(count: number): Promise<Buffer | undefined> {
    const chunks = [this.unread];
    for (let size = this.unread.length; size < count;) {
      const chunk = await this.next();
      if (!chunk) return undefined;
      chunks.push(chunk);
      size += chunk.length;
    }
    const all = chunks.length > 1 ? Buffer.concat(chunks) : this.unread;
    this.unread = all.subarray(count);
    return all.subarray(0, count);
  }

  private async next(): Promise<Buffer | undefined> {
    for (const { socket } = this; ; await new Promise<void>((resolve) => (this.wake = resolve))) {
      const chunk = socket.read() as Buffer | null;
      if (chunk || socket.destroyed) return chunk ?? undefined;
    }
  }
}

import type { Output } from './output.ts';

const EVERY_MS = 300;

const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

/** Shows the progress of a long download on a terminal. */
export class Progress {
  private size = 0;
  private shownAt = Date.now();
  private isShown = false;

  constructor(
    private readonly err: Output,
    /** The expected size in bytes, or 0 if it is unknown. */
    private readonly total: number,
  ) {}

  async add(count: number): Promise<void> {
    this.size += count;
    if (!this.err.isTerminal || Date.now() - this.shownAt < EVERY_MS) return;
    this.shownAt = Date.now();
    this.isShown = true;
    const { size, total } = this;
    const share = total >= size ? ` of ${megabytes(total)} (${Math.floor((100 * size) / total)}%)` : '';
    await this.err.write(`\rReceived ${megabytes(size)}${share}`);
  }

  async end(): Promise<void> {
    if (this.isShown) await this.err.write(`\r${`Received ${megabytes(this.size)}`.padEnd(48)}\n`);
  }
}

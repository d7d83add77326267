// Shows on a terminal how far a batch has got.
import type { Output } from '../output/output.ts';

const EVERY_MS = 300;

/** Standard error, with a progress line that is cleared before any message. */
export class ProgressLine implements Output {
  private shownAt = Date.now();
  private width = 0;

  constructor(private readonly err: Output) {}

  get isTerminal(): boolean {
    return this.err.isTerminal;
  }

  async write(data: string | Uint8Array): Promise<void> {
    await this.clear();
    await this.err.write(data);
  }

  async show(text: string): Promise<void> {
    if (Date.now() - this.shownAt < EVERY_MS || !this.isTerminal) return;
    this.shownAt = Date.now();
    this.width = text.length;
    await this.err.write(`\r${text}`).catch(() => undefined);
  }

  async clear(): Promise<void> {
    const blank = ' '.repeat(this.width);
    this.width = 0;
    if (blank) await this.err.write(`\r${blank}\r`).catch(() => undefined);
  }
}

// Decides which line starts next. Lines with the same target keep their order and never overlap.
import type { BatchLine } from './batch-file.ts';

/** Limits the memory for lines that wait behind one with the same target. */
const MAX_WAITING = 1000;

export class LineQueue {
  /** Maps the target of each line in progress to the later lines that have the same target. */
  private readonly waitingByTarget = new Map<string, BatchLine[]>();
  /** The lines that can start because the previous line with the same target has ended. */
  private readonly ready: BatchLine[] = [];
  private waitingCount = 0;

  constructor(
    private readonly lines: Iterator<BatchLine, undefined>,
    /** Normalizes a line's target, so that different spellings of one target compare as equal. */
    private readonly targetOf: (line: BatchLine) => string,
  ) {}

  /** Returns the next line, or undefined if no line can start now. Call `finish` when the line has ended. */
  next(): BatchLine | undefined {
    if (this.ready.length) return this.ready.shift();
    while (this.waitingCount < MAX_WAITING) {
      const line = this.lines.next().value;
      if (!line) return undefined;
      const target = this.targetOf(line);
      const waiting = this.waitingByTarget.get(target);
      if (!waiting) {
        this.waitingByTarget.set(target, []);
        return line;
      }
      waiting.push(line);
      this.waitingCount++;
    }
    return undefined;
  }

  finish(line: BatchLine): void {
    const target = this.targetOf(line);
    const successor = this.waitingByTarget.get(target)?.shift();
    if (successor) {
      this.waitingCount--;
      this.ready.push(successor);
    } else {
      this.waitingByTarget.delete(target);
    }
  }
}

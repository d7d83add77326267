// Decides which line starts next. Lines with the same target keep their order and never overlap.
import type { BatchLine } from './batch-file.ts';

/** Limits the memory for lines that wait behind one with the same target. */
const MAX_WAITING = 1000;

export class LineQueue {
  /** By the target of each line that is under way: the later lines with that target. */
  private readonly waitingByTarget = new Map<string, BatchLine[]>();
  /** Lines whose predecessor has ended. */
  private readonly ready: BatchLine[] = [];
  private waitingCount = 0;

  constructor(
    private readonly lines: Iterator<BatchLine, undefined>,
    /** Gives one text for all the ways to write a target. */
    private readonly targetOf: (line: BatchLine) => string,
  ) {}

  /** Returns undefined if no line can start now. Call `finish` when the line has ended. */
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

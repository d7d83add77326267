// Keeps count of what became of each line, so that a batch can always say exactly which lines are left.
import type { Outcome } from '../../core/api/command-error.ts';
import { formatLineList } from './line-list.ts';

export class LineTally {
  succeeded = 0;
  failed = 0;
  readonly total: number;
  /** The selected lines that have not been carried out, and are safe to send. */
  private readonly left: Set<number>;
  private readonly unknown = new Set<number>();

  constructor(
    /** The numbers of all the file's lines that are not blank. */
    private readonly all: readonly number[],
    selected: ReadonlySet<number>,
    private readonly isDryRun: boolean,
  ) {
    this.left = new Set(selected);
    this.total = selected.size;
  }

  get isComplete(): boolean {
    return this.succeeded === this.total;
  }

  add(lineNumber: number, outcome: Outcome, hasFailed: boolean): void {
    if (hasFailed) this.failed++;
    else this.succeeded++;
    if (!hasFailed || outcome !== 'not-sent') this.left.delete(lineNumber);
    if (outcome === 'unknown') this.unknown.add(lineNumber);
  }

  summary(): string {
    const heldBack = this.isDryRun ? ' or were held back' : '';
    const failed = this.failed ? `, and ${this.failed} failed` : '';
    return `${this.succeeded} of ${this.total} requests succeeded${heldBack}${failed}.`;
  }

  /**
   * Returns a summary that ends with the flag for resuming. A dry run gets no flag, because its writes were never sent.
   */
  advice(): string {
    if (this.isDryRun) return '';
    const unknown = [...this.unknown].sort((a, b) => a - b).join(', ');
    const check = `It is unknown whether the server carried out ${this.unknown.size > 1 ? 'lines' : 'line'} ${unknown}, so check on the server.`;
    const resume = `To send the rest, run the batch again with --lines "${formatLineList(this.all, this.left)}"`;
    return [this.unknown.size && check, this.left.size && resume].filter(Boolean).join(' ');
  }
}

import type { Clock, PendingWork } from '../base/clock.ts';
import type { Lock } from './lock.ts';

/** Follows the names that other windows lock, so that a caller can wait for their result without touching a file. */
export class OtherWindows {
  /** By name. `again` is set when the lock is taken once more while the last result is still being read. */
  private readonly busy = new Map<string, PendingWork & { again: boolean }>();

  constructor(
    private readonly lock: Lock,
    private readonly reload: () => Promise<void>,
    private readonly clock: Clock,
  ) {}

  /** What another window is doing to a name. It is done once this window has read the result. */
  workOn(name: string): PendingWork | undefined {
    return this.busy.get(name);
  }

  sawFile(file: string): void {
    const name = this.lock.claimedElsewhere(file);
    if (!name) return;
    const known = this.busy.get(name);
    if (known) {
      known.again = true;
      return;
    }
    const work = { since: this.clock.steady(), again: true, done: Promise.resolve() };
    this.busy.set(name, work);
    work.done = this.follow(name, work);
  }

  private async follow(name: string, work: { again: boolean }): Promise<void> {
    while (work.again) {
      work.again = false;
      // A failure shows when this window next takes the lock itself.
      await this.lock
        .released(name)
        .then(() => this.reload())
        .catch(() => undefined);
    }
    this.busy.delete(name);
  }
}

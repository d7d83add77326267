import type { Clock, PendingWork } from '../base/clock.ts';
import type { Lock } from './lock.ts';

/** Tracks the locks that other windows hold, so that a caller can wait for their result without accessing a file. */
export class OtherWindows {
  /**
   * The work in progress, by lock name. `again` is set if the lock is taken again while the previous result is still
   * being read.
   */
  private readonly busy = new Map<string, PendingWork & { again: boolean }>();

  constructor(
    private readonly lock: Lock,
    private readonly reload: () => Promise<void>,
    private readonly clock: Clock,
  ) {}

  /**
   * Returns another window's work under this lock name, if there is any. The work is done when this window has read its
   * result.
   */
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
      // A failure is ignored here, because it is reported when this window next takes the lock itself.
      await this.lock
        .released(name)
        .then(() => this.reload())
        .catch(() => undefined);
    }
    this.busy.delete(name);
  }
}

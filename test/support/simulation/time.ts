import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';

const DAY_MS = 24 * 3_600_000;

/** Time that passes only when a test says so, with seeded chance. */
export class Time {
  /** True time, as the server counts it. */
  now = 0;
  /** How wrong the computer's date is. */
  wallError = 0;

  get wall() {
    return 1_800_000_000_000 + this.now + this.wallError;
  }

  /** Time that the steady clock missed, in sleep or before a reboot. */
  missed = 0;
  timers = [];

  constructor(seed = 1) {
    this.seed = seed;
  }

  random = () => (this.seed = (Math.imul(this.seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;

  after(ms, action) {
    const timer = { at: this.now + Math.max(0, ms), action };
    this.timers.splice(this.timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return () => void (this.timers = this.timers.filter((each) => each !== timer));
  }

  /** A window's clock. Each machine has been up a day longer than the one before. A dead window's timers never fire. */
  clock(machine = 0, alive = () => true) {
    return {
      wall: () => this.wall,
      steady: () => 1e9 + machine * DAY_MS + this.now - this.missed,
      steadyId: () => `machine-${machine}`,
      after: (ms, action) => this.after(ms, () => alive() && action()),
      random: this.random,
    };
  }

  /** Lets time pass until `work` settles, and gives its result. */
  async run(work) {
    let settled = false;
    work.finally(() => (settled = true)).catch(() => {});
    for (await turn(); !settled; await turn()) {
      // The command reads the files that a user names from the real disk, and loads some of its code late.
      for (let waited = 0; !this.timers.length && !settled && waited < 2000; waited++) await sleep(1);
      if (settled) break;
      const timer = this.timers.shift();
      if (!timer) throw new Error('Stuck: nothing is left to wait for.');
      this.now = Math.max(this.now, timer.at);
      timer.action();
    }
    return work;
  }

  pass(ms) {
    return this.run(new Promise((resolve) => this.after(ms, resolve)));
  }

  suspend(ms) {
    this.now += ms;
    this.missed += ms;
  }
}

/** Lets work run while the bytes that it holds fit a total, and makes the rest wait in turn. */
export class MemoryBudget {
  private readonly waiting: { bytes: number; start: () => void }[] = [];

  constructor(private freeBytes: number) {}

  async run<T>(bytes: number, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.waiting.push({ bytes, start });
      this.startWhatFits();
    });
    try {
      return await work();
    } finally {
      this.freeBytes += bytes;
      this.startWhatFits();
    }
  }

  private startWhatFits(): void {
    for (let next = this.waiting[0]; next && next.bytes <= this.freeBytes; next = this.waiting[0]) {
      this.waiting.shift();
      this.freeBytes -= next.bytes;
      next.start();
    }
  }
}

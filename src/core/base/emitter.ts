export class Emitter<T = void> {
  private readonly listeners = new Set<(value: T) => void>();

  /** The result removes the listener. */
  on(listener: (value: T) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  fire(value: T): void {
    for (const listener of this.listeners) listener(value);
  }
}

import { EventEmitter } from 'node:events';

/** Wraps Node's EventEmitter for a single event, with the same interface as VS Code's emitter. */
export class Emitter<T = void> {
  private readonly events = new EventEmitter().setMaxListeners(0);

  /** Adds a listener. Calling the returned function removes it. */
  on(listener: (value: T) => void): () => void {
    this.events.on('event', listener);
    return () => this.events.off('event', listener);
  }

  fire(value: T): void {
    this.events.emit('event', value);
  }
}

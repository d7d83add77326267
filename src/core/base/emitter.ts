import { EventEmitter } from 'node:events';

/** Node's emitter for a single event, in the shape of VS Code's. */
export class Emitter<T = void> {
  private readonly events = new EventEmitter().setMaxListeners(0);

  /** The result removes the listener. */
  on(listener: (value: T) => void): () => void {
    this.events.on('event', listener);
    return () => this.events.off('event', listener);
  }

  fire(value: T): void {
    this.events.emit('event', value);
  }
}

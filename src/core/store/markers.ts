import { Emitter } from '../base/emitter.ts';
import type { Folder } from './folder.ts';

export const MARKER_FILE = /\.(ended|mark)$/;

/**
 * Small files that are not secret and never change: `.ended` is a tombstone, and `.mark` notes that something happened.
 * The index holds a copy, for windows that share the secrets but not the folder.
 */
export class Markers {
  readonly added = new Emitter();
  /** Added in this window, and not yet in the index: a failed or overlapping write of that must not lose one. */
  readonly unpublished = new Map<string, string>();
  private readonly known = new Map<string, string>();

  constructor(private readonly folder: Folder) {}

  get(name: string): string | undefined {
    return this.known.get(name);
  }

  /** The text of each known marker whose name starts with `prefix`. */
  values(prefix: string): string[] {
    return [...this.known].flatMap(([name, text]) => (name.startsWith(prefix) ? [text] : []));
  }

  /** Looks for the files of those markers that this window does not know yet. */
  async read(...names: string[]): Promise<void> {
    const unknown = names.filter((name) => !this.known.has(name));
    this.learn(await Promise.all(unknown.map(async (name) => [name, await this.folder.read(name)] as const)));
  }

  learn(markers: Iterable<readonly [string, unknown]>): void {
    const before = this.known.size;
    for (const [name, text] of markers)
      if (typeof text === 'string' && !this.known.has(name)) this.known.set(name, text);
    if (this.known.size > before) this.added.fire();
  }

  /** Rejects if the file cannot be written. The marker then takes effect once it is in the index. */
  async write(name: string, text: string): Promise<void> {
    this.unpublished.set(name, text);
    await this.folder.write(name, text, { isDurable: true });
    this.learn([[name, text]]);
  }
}

import { randomKey } from '../base/crypto.ts';
import { isRecord } from '../base/text.ts';
import { decode, encode, isKey, NEWER } from './format.ts';
import type { Marks } from './marks.ts';
import type { Secrets } from './secrets.ts';

export const CATALOG = 'catalog';
/** The folder keeps them all. */
const MAX_MARKS = 500;

interface Contents {
  key?: string;
  names: string[];
  marks: [string, unknown][];
  newer: boolean;
}

/**
 * One secret with the names of the others (SecretStorage cannot list before VS Code 1.105), the latest marks, and the
 * root key. From that key a window derives the key of an entry whose own secret it has not read.
 * Losing the catalog loses no entry.
 */
export class Catalog {
  /** The root key as last read. */
  key?: string;
  private madeKey?: string;

  constructor(
    private readonly secrets: Secrets,
    private readonly marks: Marks,
  ) {}

  async read(): Promise<Contents> {
    const fields = decode(await this.secrets.get(CATALOG));
    if (fields === NEWER) return { names: [], marks: [], newer: true };
    const names = [fields?.names].flat().filter((name) => typeof name === 'string');
    const marks = Object.entries(isRecord(fields?.marks) ? fields.marks : {});
    this.marks.learn(marks);
    this.key = isKey(fields?.key) ? fields.key : undefined;
    return { key: this.key, names, marks, newer: false };
  }

  /** Adds and drops names, and publishes new marks. Resolves with the root key, which it makes if there is none. */
  async update(add: readonly string[] = [], drop: (name: string) => boolean = () => false): Promise<string> {
    const stored = await this.read();
    const key = stored.key ?? (this.madeKey ??= randomKey());
    const names = [...new Set([...stored.names, ...add])].filter((name) => !drop(name));
    const published = [...this.marks.unpublished];
    const same = key === stored.key && names.join() === stored.names.join() && !published.length;
    if (same || stored.newer) return key;
    const marks = Object.fromEntries([...stored.marks, ...published].slice(-MAX_MARKS));
    await this.secrets.store(CATALOG, encode({ key, names, marks }));
    for (const [name] of published) this.marks.unpublished.delete(name);
    this.marks.learn(published);
    return key;
  }
}

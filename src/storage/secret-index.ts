import { randomKey } from '../base/crypto.ts';
import { isRecord } from '../base/text.ts';
import { decode, encode, isKey, NEWER } from './format.ts';
import type { Facts } from './markers.ts';
import type { Secrets } from './secrets.ts';

export const CATALOG = 'catalog';
/** The folder keeps them all. */
const MAX_FACTS = 500;

interface Contents {
  key?: string;
  names: string[];
  facts: [string, unknown][];
  newer: boolean;
}

/**
 * One secret with the names of the others (SecretStorage cannot list before VS Code 1.105), the latest facts, and the
 * root key. From that key a window derives the key of an entry whose own secret it has not read.
 * Losing the catalog loses no entry.
 */
export class Catalog {
  /** The root key as last read. */
  key?: string;
  /** So that two first writes at once do not make a key each. */
  private madeKey?: string;

  constructor(
    private readonly secrets: Secrets,
    private readonly facts: Facts,
  ) {}

  async read(): Promise<Contents> {
    const fields = decode(await this.secrets.get(CATALOG));
    if (fields === NEWER) return { names: [], facts: [], newer: true };
    const names = [fields?.names].flat().filter((name) => typeof name === 'string');
    const facts = Object.entries(isRecord(fields?.marks) ? fields.marks : {});
    this.facts.learn(facts);
    this.key = isKey(fields?.key) ? fields.key : undefined;
    return { key: this.key, names, facts, newer: false };
  }

  /** Adds and drops names, and publishes new facts. Resolves with the root key, which it makes if there is none. */
  async update(add: readonly string[] = [], drop: (name: string) => boolean = () => false): Promise<string> {
    const stored = await this.read();
    const key = stored.key ?? (this.madeKey ??= randomKey());
    const names = [...new Set([...stored.names, ...add])].filter((name) => !drop(name));
    const published = [...this.facts.unpublished];
    const same = key === stored.key && names.join() === stored.names.join() && !published.length;
    if (same || stored.newer) return key;
    const marks = Object.fromEntries([...stored.facts, ...published].slice(-MAX_FACTS));
    await this.secrets.store(CATALOG, encode({ key, names, marks }));
    for (const [name] of published) this.facts.unpublished.delete(name);
    this.facts.learn(published);
    return key;
  }
}

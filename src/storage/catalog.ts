import { randomKey } from '../base/crypto.ts';
import { decode, encode, isKey, NEWER } from './format.ts';

export const CATALOG = 'catalog';

/** The part of the editor's SecretStorage that exists in every supported version. */
export interface Secrets {
  get(name: string): PromiseLike<string | undefined>;
  store(name: string, text: string): PromiseLike<void>;
  delete(name: string): PromiseLike<void>;
}

/**
 * One secret with the names of the others (SecretStorage cannot list before VS Code 1.105) and the root key, from
 * which a window derives the key of an entry whose own secret never reached it. Losing it loses no entry.
 */
export class Catalog {
  private madeKey?: string;

  constructor(private readonly secrets: Secrets) {}

  async read(): Promise<{ key?: string; names: string[]; newer: boolean }> {
    const fields = decode(await this.secrets.get(CATALOG));
    if (fields === NEWER) return { names: [], newer: true };
    const names = [fields?.names].flat().filter((name) => typeof name === 'string');
    return { key: isKey(fields?.key) ? fields.key : undefined, names, newer: false };
  }

  /** Lists some names and drops others, and gives the root key, which it makes if there is none. */
  async update(add: readonly string[] = [], drop: (name: string) => boolean = () => false): Promise<string> {
    const stored = await this.read();
    const key = stored.key ?? (this.madeKey ??= randomKey());
    const names = [...new Set([...stored.names, ...add])].filter((name) => !drop(name));
    const same = key === stored.key && names.join() === stored.names.join();
    if (!same && !stored.newer) await this.secrets.store(CATALOG, encode({ key, names }));
    return key;
  }
}

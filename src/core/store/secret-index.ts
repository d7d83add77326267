import { isDeepStrictEqual } from 'node:util';
import { randomKey } from '../base/crypto.ts';
import { isRecord } from '../base/text.ts';
import { decode, encode, isKey, NEWER } from './format.ts';
import type { Markers } from './markers.ts';
import type { Secrets } from './secrets.ts';

/** Its name in SecretStorage. */
export const INDEX_NAME = 'catalog';
/** The index holds only the latest markers. The folder keeps them all. */
const MAX_MARKERS = 500;

export interface IndexContents {
  key?: string;
  names: string[];
  markers: [string, unknown][];
  /** By name: the generation of a secret whose file could not be written, and so is out of date. */
  ahead: Record<string, unknown>;
  newer: boolean;
}

/**
 * One secret with the names of the others (SecretStorage cannot list before VS Code 1.105), the latest markers, and the
 * root key. From that key a window derives the key of an entry whose own secret it has not read.
 * Losing the index loses no entry.
 */
export class SecretIndex {
  /** The root key as last read. */
  key?: string;
  /** This window's part of `IndexContents.ahead`. Every update stores it, so that an overlapping one cannot lose it. */
  readonly ahead: Record<string, number> = {};
  /** The root key to store if there is none. It is kept, so that two first writes at once use the same one. */
  private madeKey?: string;

  constructor(
    private readonly secrets: Secrets,
    private readonly markers: Markers,
  ) {}

  async read(): Promise<IndexContents> {
    const fields = decode(await this.secrets.get(INDEX_NAME));
    if (fields === NEWER) return { names: [], markers: [], ahead: {}, newer: true };
    const names = [fields?.names].flat().filter((name) => typeof name === 'string');
    const markers = Object.entries(isRecord(fields?.marks) ? fields.marks : {});
    this.markers.learn(markers);
    this.key = isKey(fields?.key) ? fields.key : undefined;
    const ahead = isRecord(fields?.ahead) ? fields.ahead : {};
    return { key: this.key, names, markers, ahead, newer: false };
  }

  /** Adds and drops names, and publishes new markers. Resolves with the root key, which it makes if there is none. */
  async update(add: readonly string[] = [], drop: (name: string) => boolean = () => false): Promise<string> {
    const stored = await this.read();
    this.madeKey ??= randomKey();
    const key = stored.key ?? this.madeKey;
    const names = [...new Set([...stored.names, ...add])].filter((name) => !drop(name));
    const published = [...this.markers.unpublished];
    const ahead = Object.fromEntries(
      names.flatMap((name) => {
        const generation = Math.max(Number(stored.ahead[name]) || 0, this.ahead[name] ?? 0);
        return generation ? [[name, generation]] : [];
      }),
    );
    const same =
      key === stored.key &&
      names.join() === stored.names.join() &&
      !published.length &&
      isDeepStrictEqual(ahead, stored.ahead);
    if (same || stored.newer) return key;
    const marks = Object.fromEntries([...stored.markers, ...published].slice(-MAX_MARKERS));
    await this.secrets.store(INDEX_NAME, encode({ key, names, marks, ahead }));
    for (const [name] of published) this.markers.unpublished.delete(name);
    this.markers.learn(published);
    return key;
  }
}

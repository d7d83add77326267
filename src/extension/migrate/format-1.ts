// Reads and retires the data of versions 0.1 to 0.5. Each value had a name and two copies: a secret, and the file
// `<name>.sealed`. The secret `catalog` listed the names and held a root key. A marker was a small unencrypted file
// with a copy in the catalog. The marker `<name>.ended` (a tombstone) deleted a value permanently, and a `.mark` file
// recorded who had had a label.
import * as v from 'valibot';
import { deriveKey, decrypt } from '../../core/base/crypto.ts';
import { parseObject } from '../../core/base/text.ts';
import type { Folder } from '../../core/store/folder.ts';
import type { Secrets } from '../../core/store/secrets.ts';
import { keySchema } from '../../core/store/state-secret.ts';

const CATALOG = 'catalog';
const SEALED_FILE = /^(?!state\.)(.+)\.sealed$/;
const MARKER_FILE = /\.(ended|mark)$/;
/**
 * The tombstone for a value that has been migrated to format 2. A window with version 0.5 stops using the value when it
 * sees this.
 */
const MOVED = JSON.stringify({ reason: 'replaced', movedTo: 2 });

const catalogSchema = v.object({
  version: v.literal(1),
  key: keySchema,
  names: v.array(v.string()),
  marks: v.optional(v.record(v.string(), v.string()), {}),
});
const copySchema = v.object({ generation: v.number(), value: v.unknown() });

export interface Format1 {
  /** The values by name, excluding those that have a tombstone. */
  values: Map<string, unknown>;
  /** The markers by file name, excluding the tombstones that this upgrade wrote. */
  markers: Map<string, string>;
  rootKey?: string;
  /**
   * The names that can be deleted afterwards. A value from a newer version is kept, and so is one whose encryption key
   * may still appear.
   */
  done: string[];
}

export class Format1Storage {
  constructor(
    private readonly secrets: Secrets,
    private readonly folder: Folder,
  ) {}

  async catalog(): Promise<v.InferOutput<typeof catalogSchema> | undefined> {
    const result = v.safeParse(catalogSchema, parseObject((await this.secrets.get(CATALOG)) ?? ''));
    return result.success ? result.output : undefined;
  }

  /** Returns the names of the stored values, or undefined if nothing is left to migrate. */
  async names(): Promise<string[] | undefined> {
    const [catalog, files] = await Promise.all([this.catalog(), this.folder.list()]);
    const names = new Set([...(catalog?.names ?? []), ...files.flatMap((file) => SEALED_FILE.exec(file)?.[1] ?? [])]);
    const hasMarks = [...files, ...Object.keys(catalog?.marks ?? {})].some((file) => file.endsWith('.mark'));
    // Version 0.1 left only empty tombstones, and it was the only version that wrote no `.mark` files.
    const hasOnlyTombstones =
      catalog && !Object.keys(catalog.marks).length && files.some((file) => file.endsWith('.ended'));
    return names.size || hasMarks || hasOnlyTombstones ? [...names].sort() : undefined;
  }

  async read(names: string[]): Promise<Format1> {
    const catalog = await this.catalog();
    const markers = new Map(Object.entries(catalog?.marks ?? {}));
    const files = (await this.folder.list()).filter((file) => MARKER_FILE.test(file) && !markers.has(file));
    for (const file of files) markers.set(file, (await this.folder.read(file)) ?? '');

    const found: Format1 = { values: new Map(), markers, rootKey: catalog?.key, done: [] };
    const readOne = async (name: string) => {
      const copy = await this.newestCopy(name, catalog?.key);
      const hasEnded = markers.has(`${name}.ended`);
      if (copy === 'keep' && !hasEnded) return;
      found.done.push(name);
      if (typeof copy === 'object' && !hasEnded) found.values.set(name, copy.value);
    };
    await Promise.all(names.map(readOne));
    for (const [file, text] of markers) if (text === MOVED) markers.delete(file);
    return found;
  }

  /**
   * Deletes the migrated values. It can run again after a crash. Rejects if a window with version 0.5 could still use a
   * token.
   */
  async retire({ done, markers }: Format1): Promise<void> {
    const { secrets, folder } = this;
    const tombstones = done.map((name) => `${name}.ended`);
    // If the disk is full, only the catalog's copy of the tombstones is written.
    await Promise.allSettled(tombstones.map((file) => folder.write(file, MOVED, { isDurable: true })));
    await this.editCatalog((catalog) => tombstones.forEach((file) => (catalog.marks[file] = MOVED)));
    await Promise.all(done.flatMap((name) => [secrets.delete(name), folder.remove(`${name}.sealed`)]));
    const oldMarkers = [...markers.keys()].filter((file) => !tombstones.includes(file));
    await Promise.all(oldMarkers.map((file) => folder.remove(file)));
    await this.editCatalog((catalog) => {
      catalog.names = catalog.names.filter((name) => !done.includes(name));
      for (const file of oldMarkers) delete catalog.marks[file];
    });
  }

  private async editCatalog(edit: (catalog: v.InferOutput<typeof catalogSchema>) => void): Promise<void> {
    const catalog = await this.catalog();
    if (!catalog) return;
    edit(catalog);
    await this.secrets.store(CATALOG, JSON.stringify(catalog));
  }

  private async newestCopy(
    name: string,
    rootKey: string | undefined,
  ): Promise<{ value: unknown } | 'keep' | undefined> {
    const [secretText, fileText] = await Promise.all([this.secrets.get(name), this.folder.read(`${name}.sealed`)]);
    const secret = parseObject(secretText ?? '');
    const file = parseObject(fileText ?? '');
    if (Number(secret?.version) > 1 || Number(file?.version) > 1) return 'keep';
    const keys = [secret?.key, rootKey && deriveKey(rootKey, name)].filter((key) => v.is(keySchema, key));
    if (!keys.length) return 'keep';
    const opened = keys.map((key) => parseObject(decrypt(key, String(file?.sealed)) ?? ''));
    const replicas = [...opened, secret].filter((copy) => v.is(copySchema, copy));
    return replicas.sort((a, b) => b.generation - a.generation)[0];
  }
}

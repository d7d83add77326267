import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../base/text.ts';
import type { Vault } from './vault.ts';

export type Rows<Row> = Record<string, Row>;

/** Records by id, which the vault holds under one name. */
export class Table<Row> {
  private cached?: { revision: number; rows: Rows<Row> };

  constructor(
    private readonly vault: Vault,
    private readonly name: string,
    /** Gives the rows for what an earlier version stored without any. `stored` is undefined before the first write. */
    private readonly upgrade: (stored: Rows<Row> | undefined) => Rows<Row>,
  ) {
    vault.changed.on(() => {
      // Such rows count at once. If they cannot be stored now, the next change tries again.
      const hasUnstoredRows = Object.keys(this.rows).some((id) => !this.stored?.[id]);
      if (vault.loaded && hasUnstoredRows) this.update(() => undefined).catch(() => undefined);
    });
  }

  get rows(): Readonly<Rows<Row>> {
    const { revision } = this.vault;
    if (this.cached?.revision !== revision) {
      this.cached = { revision, rows: { ...this.stored, ...this.upgrade(this.stored) } };
    }
    return this.cached.rows;
  }

  /** Lets `change` edit the newest rows, while no other window can. */
  async update(change: (rows: Rows<Row>) => void): Promise<void> {
    await this.vault.withLock(this.name, async () => {
      const rows = asJson(this.rows);
      change(rows);
      if (!isDeepStrictEqual(asJson(rows), this.stored ?? {})) await this.vault.write(this.name, asJson(rows));
    });
  }

  async clear(): Promise<void> {
    if (Object.keys(this.rows).length) await this.vault.withLock(this.name, () => this.vault.write(this.name, {}));
  }

  private get stored(): Rows<Row> | undefined {
    const value = this.vault.get(this.name);
    return isRecord(value) ? (value as Rows<Row>) : undefined;
  }
}

/** A copy without the undefined values, as storing makes. */
export function asJson<T>(value: T): T {
  return JSON.parse(JSON.stringify(value)) as T;
}

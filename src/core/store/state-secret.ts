import * as v from 'valibot';
import { parseObject } from '../base/text.ts';
import type { Secrets } from './secrets.ts';
import { FORMAT, type Snapshot, snapshotSchema } from './state.ts';

/** Its name in SecretStorage. */
export const STATE_SECRET = 'state';

export const keySchema = v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/));

/** What is missing or damaged is left out. */
export interface SecretContents {
  /** Seals the file. Only SecretStorage holds it. */
  key?: string;
  snapshot?: Snapshot;
  isNewer?: boolean;
}

/** The copy of the state in SecretStorage. */
export class StateSecret {
  /** What it held when this window last read or wrote it. */
  contents: SecretContents = {};
  private text?: string;

  constructor(private readonly secrets: Secrets) {}

  async read(): Promise<void> {
    const text = await this.secrets.get(STATE_SECRET);
    if (text === this.text) return;
    const { version, key, generation, state } = parseObject(text ?? '') ?? {};
    const snapshot = { generation, state };
    this.text = text;
    this.contents = {
      key: v.is(keySchema, key) ? key : undefined,
      snapshot: v.is(snapshotSchema, snapshot) ? snapshot : undefined,
      isNewer: Number(version) > FORMAT,
    };
  }

  async write(key: string, snapshot: Snapshot): Promise<void> {
    const text = JSON.stringify({ version: FORMAT, key, ...snapshot });
    await this.secrets.store(STATE_SECRET, text);
    this.text = text;
    this.contents = { key, snapshot };
  }
}

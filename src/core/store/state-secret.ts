import * as v from 'valibot';
import { parseObject } from '../base/text.ts';
import type { Secrets } from './secrets.ts';
import { FORMAT, readSnapshot, type Snapshot, type StoredCopy } from './state.ts';

/** Its name in SecretStorage. */
export const STATE_SECRET = 'state';

export const keySchema = v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/));

export interface SecretContents extends StoredCopy {
  /** Seals the file. Only SecretStorage holds it. */
  key?: string;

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

    this.text = text;
    this.contents = {
      key: v.is(keySchema, key) ? key : undefined,
      ...(state !== undefined && readSnapshot({ generation, state })),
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

import * as v from 'valibot';
import { parseObject } from '../base/text.ts';
import type { Secrets } from './secrets.ts';
import { FORMAT, readSnapshot, type Snapshot, type StoredCopy } from './state.ts';

/** The name of the secret in SecretStorage. */
export const STATE_SECRET = 'state';

export const keySchema = v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/));

export interface SecretContents extends StoredCopy {
  /** The key that encrypts the state file. It is stored only in SecretStorage. */
  key?: string;

  isNewer?: boolean;
}

/** The replica of the state that is kept in SecretStorage. */
export class StateSecret {
  /** The content of the secret when this window last read or wrote it. */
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

// How things are stored. docs/security.md describes it, and the tests open a sample of each released format.
import { seal, unseal } from '../base/crypto.ts';
import { parseObject } from '../base/text.ts';

const VERSION = 1;

/** A stored value. Each write counts `generation` up, and the copy with the highest one wins. */
export interface Entry {
  generation: number;
  /** Seals this entry's file. Only SecretStorage holds it. */
  key: string;
  value: unknown;
}

/** Written by a later version of the extension, and so never changed or removed by this one. */
export const NEWER = Symbol('newer');

export function encode(fields: object): string {
  return JSON.stringify({ version: VERSION, ...fields });
}

/** Undefined for what is missing or damaged. */
export function decode(text: string | undefined): Record<string, unknown> | typeof NEWER | undefined {
  const fields = parseObject(text ?? '');
  if (typeof fields?.version !== 'number') return undefined;
  return fields.version > VERSION ? NEWER : fields;
}

export function isKey(key: unknown): key is string {
  return typeof key === 'string' && /^[0-9a-f]{64}$/.test(key);
}

function toEntry({ generation, key, value }: Record<string, unknown>): Entry | undefined {
  return typeof generation === 'number' && isKey(key) ? { generation, key, value } : undefined;
}

export function decodeSecret(text: string | undefined): Entry | typeof NEWER | undefined {
  const fields = decode(text);
  return fields === NEWER ? NEWER : fields && toEntry(fields);
}

export function encodeFile({ generation, key, value }: Entry): string {
  return encode({ sealed: seal(key, JSON.stringify({ generation, value })) });
}

export function decodeFile(text: string | undefined, key: string | undefined): Entry | typeof NEWER | undefined {
  const fields = decode(text);
  if (fields === NEWER) return NEWER;
  if (!key || typeof fields?.sealed !== 'string') return undefined;
  return toEntry({ ...parseObject(unseal(key, fields.sealed) ?? ''), key });
}

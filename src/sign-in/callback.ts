import { unescape } from 'node:querystring';
import { Failure } from '../base/failure.ts';

export const MAX_CALLBACK_BYTES = 16 << 10;
const NAMES = ['state', 'code', 'error', 'error_description'] as const;

/** The answer that the browser brings back: a code or an error. */
export interface Callback {
  state: string;
  code?: string;
  error?: string;
  error_description?: string;
}

function refuse(why: string): never {
  throw new Failure('callback', `${why} Copy the whole address from the browser once you have logged in.`);
}

function read(text: string, separator: RegExp, decode: (value: string, name: string) => string): Callback {
  if (Buffer.byteLength(text) > MAX_CALLBACK_BYTES) refuse('That address is longer than 16 KB.');
  const found: Partial<Callback> = {};
  for (const pair of text.split(separator)) {
    const name = NAMES.find((each) => pair.startsWith(`${each}=`));
    if (!name) continue;
    if (name in found) refuse(`That address has "${name}" twice.`);
    found[name] = decode(pair.slice(name.length + 1), name);
  }
  const { state } = found;
  if (!found.code && !found.error) refuse('That address has no "code" in it.');
  if (!state) refuse('That address has no "state" in it.');
  return { ...found, state };
}

/** From an address as a browser shows or requests it. */
export function parseCallback(address: string): Callback {
  const text = address
    .trim()
    .replace(/^["'<]|[>"']$/g, '')
    .replace(/#[^=]*$|#_=_$/, '');
  // Only the first `?` starts the query, and one of Axway's examples has none. A `+` in a code is never a space.
  return read(text.replace('?', '&'), /[&#]/, (value, name) =>
    unescape(name === 'error_description' ? value.replaceAll('+', ' ') : value),
  );
}

/** From the query of a link that the editor delivers, which it has already unescaped once. */
export function parseDecodedQuery(query: string): Callback {
  return read(query, /&(?=\w+=)/, (value, name) => (name === 'error_description' ? value.replaceAll('+', ' ') : value));
}

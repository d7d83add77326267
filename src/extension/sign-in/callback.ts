import { unescape } from 'node:querystring';
import { Failure } from '../../core/base/failure.ts';
import { quote, trimPasted } from '../../core/base/text.ts';
import type { Server } from '../../core/servers/server.ts';

export const MAX_CALLBACK_BYTES = 16 << 10;
const NAMES = ['state', 'code', 'error', 'error_description', 'iss'] as const;

/** The answer that the browser brings back: a code or an error. */
export interface Callback {
  /** The path of the address that it arrived at. */
  path: string;
  /** Some servers leave it out of an error. */
  state?: string;
  iss?: string;
  code?: string;
  error?: string;
  error_description?: string;
}

function refuse(why: string): never {
  throw new Failure('callback', `${why} Copy the whole address from the browser once you have logged in.`);
}

/** The unescaped path of an address, which may lack its scheme or its host. */
export function pathOf(address: string): string {
  const [base = ''] = address.split(/[?&#]/);
  return unescape(base.replace(/^([a-z][a-z\d+.-]*:\/\/)?[^/]*/i, '')) || '/';
}

function read(
  path: string,
  text: string,
  separator: RegExp,
  decode: (value: string, name: string) => string,
): Callback {
  if (Buffer.byteLength(text) > MAX_CALLBACK_BYTES) refuse('That address is longer than 16 KB.');
  const found: Partial<Callback> = {};
  for (const pair of text.split(separator)) {
    const name = NAMES.find((each) => pair.startsWith(`${each}=`));
    if (!name) continue;
    if (name in found) refuse(`That address has "${name}" twice.`);
    found[name] = decode(pair.slice(name.length + 1), name);
  }
  if (!found.code && !found.error) refuse('That address has no "code" in it.');
  if (!found.state && !found.error) refuse('That address has no "state" in it.');
  return { ...found, path, ...(!found.state && { state: undefined }) };
}

/** From an address as a browser shows or requests it. */
export function parseCallback(address: string): Callback {
  const text = trimPasted(address)
    .replace(/^["'<]|[>"']$/g, '')
    .replace(/#[^=]*$|#_=_$/, '');
  // Only the first `?` starts the query, and one of Axway's examples has none. A `+` in a code is never a space.
  return read(pathOf(text), text.replace('?', '&'), /[&#]/, (value, name) =>
    unescape(name === 'error_description' ? value.replaceAll('+', ' ') : value),
  );
}

/** From a link that VS Code delivers, which it has already unescaped once. */
export function parseLink({ path, query }: { path: string; query: string }): Callback {
  return read(path || '/', query, /&(?=\w+=)/, (value, name) =>
    name === 'error_description' ? value.replaceAll('+', ' ') : value,
  );
}

/** The error in a callback, made safe to show. */
export function errorText({ error, error_description, code = '', state = '' }: Callback): string {
  return [error, error_description].flatMap((part) => (part ? quote(part, [code, state]) : [])).join(': ');
}

/** The length of the longest of a server's base addresses that `iss` lies under, or 0. */
function closeness(iss: string, { url, endpoints }: Server): number {
  const bases = [url, new URL(url).origin, new URL(endpoints.authorization).origin, new URL(endpoints.token).origin];
  const under = (base: string) => `${iss.toLowerCase()}/`.startsWith(`${base.toLowerCase()}/`);
  return Math.max(0, ...bases.filter(under).map(({ length }) => length));
}

/**
 * The other server that a callback's `iss` (RFC 9207) belongs to, if there is one.
 * No vendor states its issuer, so one that belongs to no known server is accepted.
 */
export function foreignIssuer(iss: string | undefined, own: Server, others: readonly Server[]): Server | undefined {
  if (!iss || !URL.canParse(iss)) return undefined;
  const { href } = new URL(iss);
  return others.find((other) => closeness(href, other) > closeness(href, own));
}

import { unescape } from 'node:querystring';
import { Failure } from '../../core/base/failure.ts';
import { quote, trimPasted } from '../../core/base/text.ts';
import type { Server } from '../../core/servers/server.ts';

export const MAX_CALLBACK_BYTES = 16 << 10;
const NAMES = ['state', 'code', 'error', 'error_description', 'iss'] as const;

/** The authorization response that the browser delivers: a code or an error. */
export interface Callback {
  /** The path of the URL at which the callback arrived. */
  path: string;
  /** Some servers omit `state` from an error response. */
  state?: string;
  iss?: string;
  code?: string;
  error?: string;
  error_description?: string;
}

function refuse(why: string): never {
  throw new Failure('callback', `${why} Copy the whole address from the browser once you have logged in.`);
}

/** Returns the decoded path of a URL, which may lack its scheme or host. */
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

/** Parses a callback from a URL as a browser shows or requests it. */
export function parseCallback(address: string): Callback {
  const text = trimPasted(address)
    .replace(/^["'<]|[>"']$/g, '')
    .replace(/#[^=]*$|#_=_$/, '');
  // Only the first `?` starts the query, and one of Axway's examples has no `?` at all. A `+` in a code never means a
  // space.
  return read(pathOf(text), text.replace('?', '&'), /[&#]/, (value, name) =>
    unescape(name === 'error_description' ? value.replaceAll('+', ' ') : value),
  );
}

/** Parses a callback from a link that VS Code delivers. VS Code has already decoded the link once. */
export function parseLink({ path, query }: { path: string; query: string }): Callback {
  return read(path || '/', query, /&(?=\w+=)/, (value, name) =>
    name === 'error_description' ? value.replaceAll('+', ' ') : value,
  );
}

/** Returns the callback's error in a form that is safe to show. */
export function errorText({ error, error_description, code = '', state = '' }: Callback): string {
  return [error, error_description].flatMap((part) => (part ? quote(part, [code, state]) : [])).join(': ');
}

/** Returns the length of the server's longest base URL that `iss` is under, or 0 if there is none. */
function closeness(iss: string, { url, endpoints }: Server): number {
  const bases = [url, new URL(url).origin, new URL(endpoints.authorization).origin, new URL(endpoints.token).origin];
  const under = (base: string) => `${iss.toLowerCase()}/`.startsWith(`${base.toLowerCase()}/`);
  return Math.max(0, ...bases.filter(under).map(({ length }) => length));
}

/**
 * Returns the other known server that a callback's `iss` (RFC 9207) belongs to, if any. An unknown issuer is accepted,
 * because no vendor documents its issuer.
 */
export function foreignIssuer(iss: string | undefined, own: Server, others: readonly Server[]): Server | undefined {
  if (!iss || !URL.canParse(iss)) return undefined;
  const { href } = new URL(iss);
  return others.find((other) => closeness(href, other) > closeness(href, own));
}

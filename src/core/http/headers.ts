import type { IncomingMessage } from 'node:http';

/** The part of fetch's `Headers` that is needed to read a response. Names must be given in lowercase. */
export interface ResponseHeaders extends Iterable<[name: string, value: string]> {
  get(name: string): string | null;
}

/**
 * Wraps Node's headers as `ResponseHeaders`. Fetch's own class would load all of undici, which takes as long as
 * starting Node.
 */
export function responseHeaders(received: IncomingMessage['headersDistinct']): ResponseHeaders {
  const get = (name: string) => received[name]?.join(', ') ?? null;
  // Set-Cookie values are not joined, because their dates contain commas.
  const valuesOf = (name: string) => (name === 'set-cookie' ? (received[name] ?? []) : [get(name) ?? '']);
  const pairsOf = (name: string) => valuesOf(name).map((value): [string, string] => [name, value]);
  return { get, [Symbol.iterator]: () => Object.keys(received).sort().flatMap(pairsOf).values() };
}

/**
 * Percent-encodes the non-ASCII bytes in a URL from a header. Each character of a header is one byte, which a URL
 * parser would wrongly encode as text.
 */
export function escapeRawBytes(address: string): string {
  return address.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/**
 * Returns the delay that Retry-After asks for, or 0. A date is compared with the server's `Date` header, because this
 * computer's clock may be wrong.
 */
export function retryAfterMs(headers: Pick<ResponseHeaders, 'get'>): number {
  const value = headers.get('retry-after') ?? '';
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.parse(headers.get('date') ?? '');
  return ms > 0 ? ms : 0;
}

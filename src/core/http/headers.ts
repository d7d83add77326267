import type { IncomingMessage } from 'node:http';

/** The part of fetch's `Headers` that reading a reply needs. Names are given in lower case. */
export interface ResponseHeaders extends Iterable<[name: string, value: string]> {
  get(name: string): string | null;
}

/** Node's headers in that shape. Fetch's own class would load all of undici, which takes as long as Node's start. */
export function responseHeaders(received: IncomingMessage['headersDistinct']): ResponseHeaders {
  const get = (name: string) => received[name]?.join(', ') ?? null;
  // Each Set-Cookie stays apart, as its date has a comma.
  const valuesOf = (name: string) => (name === 'set-cookie' ? (received[name] ?? []) : [get(name) ?? '']);
  const pairsOf = (name: string) => valuesOf(name).map((value): [string, string] => [name, value]);
  return { get, [Symbol.iterator]: () => Object.keys(received).sort().flatMap(pairsOf).values() };
}

/** Each character of a header stands for one byte. A URL parser would take those of raw UTF-8 for text. */
export function escapeRawBytes(address: string): string {
  return address.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The wait that a reply asks for, or 0. A date counts from the server's own `Date`, as this computer's clock may be wrong. */
export function retryAfterMs(headers: Pick<ResponseHeaders, 'get'>): number {
  const value = headers.get('retry-after') ?? '';
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.parse(headers.get('date') ?? '');
  return ms > 0 ? ms : 0;
}

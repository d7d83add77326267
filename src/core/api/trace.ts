// Formats the output of --verbose. The output never contains a token or a cookie.
import { formEscape, isOrdinaryPathPart, quotes, shorten } from '../base/text.ts';
import type { HttpResponse } from '../http/network.ts';
import type { ApiRequest, HeaderList } from './request.ts';

const MAX_BODY_BYTES = 16 << 10;
const MAX_TRACE_LENGTH = 40_000;
const PREVIEW_LENGTH = 200;
const SECRET_HEADER = /^(authorization|cookie|set-cookie)$/i;

function headerLines(headers: HeaderList): string[] {
  return headers.map(
    ([name, value]) => `${name}: ${SECRET_HEADER.test(name) ? '(hidden)' : Buffer.from(value, 'latin1').toString()}`,
  );
}

export type Secrets = (string | undefined)[];

/**
 * Redacts secrets, and also text that looks like a token, because a server can put a token of its own in a redirect
 * URL.
 */
export function hide(secrets: Secrets, text: string): string {
  const spellings = secrets.flatMap((secret) =>
    secret ? [secret, encodeURIComponent(secret), formEscape(secret)] : [],
  );
  const hidden = spellings.reduce((rest, spelling) => rest.replaceAll(spelling, '(hidden)'), text);
  return hidden.replace(/([?&#](access|refresh|id)_token=)[^&\s>]+/gi, '$1(hidden)');
}

/**
 * Formats a URL from a server for a message. Tokens are redacted, and the query is dropped because it can contain a
 * signature.
 */
export function quoteUrl({ origin, pathname }: URL, secrets: Secrets): string {
  const known = secrets.filter((secret) => secret !== undefined);
  const parts = hide(secrets, pathname).split('/');
  const isSafe = (part: string) => isOrdinaryPathPart(part) && !known.some((secret) => quotes(part, secret));
  return shorten(origin + parts.map((part) => (isSafe(part) ? part : '…')).join('/'), 200);
}

function bodyLines(body: Uint8Array, secrets: Secrets): string[] {
  if (!body.length) return [];
  // Secrets are redacted before the text is truncated, so that no partial secret remains.
  const start = Buffer.from(body.subarray(0, MAX_BODY_BYTES + secrets.join().length)).toString();
  const text = hide(secrets, start).slice(0, MAX_BODY_BYTES);
  if (/[\0\ufffd]/.test(text.slice(0, -1))) return ['', `(${body.length} bytes of binary data)`];
  return ['', ...text.split(/\r?\n/), ...(body.length > MAX_BODY_BYTES ? [`(${body.length} bytes in all)`] : [])];
}

export function previewBody(body: Uint8Array, secrets: Secrets): string {
  const [, firstLine = ''] = bodyLines(body, secrets);
  return shorten(firstLine, PREVIEW_LENGTH);
}

export function traceRequest({ method, headers, body }: ApiRequest, url: URL, secrets: Secrets): string {
  const lines = [`${method} ${url.href}`, ...headerLines(headers), ...bodyLines(body, secrets)];
  return hide(secrets, lines.map((line) => `> ${line}`).join('\n')).slice(0, MAX_TRACE_LENGTH);
}

export function traceResponse({ status, statusText, headers }: HttpResponse, secrets: Secrets): string {
  const lines = [`HTTP ${status} ${statusText}`, ...headerLines([...headers])];
  return hide(secrets, lines.map((line) => `< ${line}`).join('\n'));
}

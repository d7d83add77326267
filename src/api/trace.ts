// What --verbose shows. It never holds a token or a cookie.
import type { HttpResponse } from '../http/network.ts';
import type { HeaderList } from './request.ts';

const MAX_BODY_BYTES = 16 << 10;
/** It must fit into one message on the socket, also when it is escaped. */
const MAX_TRACE_LENGTH = 40_000;
const SECRET_HEADER = /^(authorization|cookie|set-cookie)$/i;

function headerLines(headers: HeaderList): string[] {
  return headers.map(
    ([name, value]) => `${name}: ${SECRET_HEADER.test(name) ? '(hidden)' : Buffer.from(value, 'latin1').toString()}`,
  );
}

export function hide(secret: string | undefined, text: string): string {
  return secret ? text.replaceAll(secret, '(hidden)').replaceAll(encodeURIComponent(secret), '(hidden)') : text;
}

function bodyLines(body: Uint8Array, token?: string): string[] {
  if (!body.length) return [];
  // The token is hidden before the text is cut, so that no part of it is left.
  const start = Buffer.from(body.subarray(0, MAX_BODY_BYTES + (token?.length ?? 0))).toString();
  const text = hide(token, start).slice(0, MAX_BODY_BYTES);
  if (/[\0\ufffd]/.test(text.slice(0, -1))) return ['', `(${body.length} bytes of binary data)`];
  return ['', ...text.split(/\r?\n/), ...(body.length > MAX_BODY_BYTES ? [`(${body.length} bytes in all)`] : [])];
}

export function traceRequest(method: string, url: URL, headers: HeaderList, body: Uint8Array, token?: string): string {
  const lines = [`${method} ${url.href}`, ...headerLines(headers), ...bodyLines(body, token)];
  return hide(token, lines.map((line) => `> ${line}`).join('\n')).slice(0, MAX_TRACE_LENGTH);
}

export function traceResponse({ status, statusText, headers }: HttpResponse, token?: string): string {
  const lines = [`HTTP ${status} ${statusText}`, ...headerLines([...headers])];
  return hide(token, lines.map((line) => `< ${line}`).join('\n'));
}

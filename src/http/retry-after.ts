import type { ReplyHeaders } from './headers.ts';

/** The wait that a reply asks for, or 0. A date counts from the server's own `Date`, as this computer's clock may be wrong. */
export function retryAfterMs(headers: ReplyHeaders): number {
  const value = headers.get('retry-after') ?? '';
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.parse(headers.get('date') ?? '');
  return ms > 0 ? ms : 0;
}

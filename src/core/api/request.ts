// What goes into an API call, and what comes out of it.
import type { Outcome } from './command-error.ts';

export const MAX_BODY_BYTES = 32 << 20;
/** How long a server may be silent, and the longest `Retry-After` that is obeyed. */
export const IDLE_TIMEOUT_MS = 60_000;
export const MAX_IDLE_TIMEOUT_MS = 24 * 3_600_000;

export type HeaderList = [name: string, value: string][];

export interface ApiOptions {
  /** From --timeout. It replaces `SILENCE_MS`. */
  idleTimeoutMs?: number;
  /** Also follows a redirect that leaves the API, and a write's 303. */
  location?: boolean;
  paginate?: boolean;
  verbose?: boolean;
  /** A write that goes only once the listener has approved it. */
  needsApproval?: boolean;
}

export interface ApiRequest {
  method: string;
  /** `NAME/path`, a path or a whole address, as the user typed it. */
  target: string;
  /** Further query parameters, already escaped. */
  query: string;
  headers: HeaderList;
  /** Empty for none. */
  body: Uint8Array;
  options?: ApiOptions;
}

export interface ResponseHead {
  status: number;
  reason: string;
  headers: HeaderList;
  /** Always `not-sent` for a read. */
  outcome: Outcome;
  /** For the result of a write, which -L has fetched: the status of the write itself. */
  writeStatus?: number;
}

export interface Retry {
  /** 429 or 503. */
  status: number;
  waitMs: number;
}

export interface PlannedWrite {
  account: string;
  method: string;
  url: string;
  /** The whole request, as --verbose shows it. */
  trace: string;
  /** The start of the body on one line, with secrets hidden. */
  bodyPreview: string;
}

/** Hears how a call goes. The call waits for each method, and ends if one rejects. */
export interface ApiListener {
  /** For `needsApproval`. False ends the call with nothing sent. */
  approve(write: PlannedWrite): Promise<boolean>;
  /** True just before a request leaves, and false once it is known that the server has not acted on it. */
  sent(mayHaveActed: boolean): Promise<void>;
  /** The server is busy, and the request will be sent again after the wait. */
  retrying(retry: Retry): Promise<void>;
  /** Tells a person who is watching why nothing is happening. */
  note(text: string): Promise<void>;
  /** Lines for --verbose. */
  trace(text: string): Promise<void>;
  /** Each page has one. */
  head(head: ResponseHead): Promise<void>;
  /** A part of the body. The bytes can be reused once this resolves. */
  body(bytes: Uint8Array): Promise<void>;
}

/** What an HTTP status says about a write. A 302 or a 5xx can come before or after the server has acted. */
export function outcomeOfStatus(status: number): Outcome {
  if (status < 300 || status === 303) return 'carried-out';
  return status >= 500 || status === 302 ? 'unknown' : 'not-sent';
}

/** The methods that change nothing by themselves, and take no body. */
export function isReadMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Many frameworks turn a GET into the method that such a header or parameter names, like `X-HTTP-Method` or `_method`. */
export const METHOD_OVERRIDE =
  /^([_$.\s]+method|[_$]*(x[-_])?(http[-_]?method|(http[-_]?)?method[-_]?override))(\[.*)?$/i;

export function isWrite({ method, headers, target, query }: Omit<ApiRequest, 'body'>): boolean {
  // The URL parser drops tabs and line breaks, and some servers split a query at semicolons.
  const [, typedQuery = ''] = /\?(.*)/.exec(target.replace(/[\t\r\n]/g, '')) ?? [];
  const parameters = new URLSearchParams(`${typedQuery}&${query}`.replaceAll(';', '&'));
  const names = [...headers.map(([name]) => name), ...parameters.keys()];
  return !isReadMethod(method) || names.some((name) => METHOD_OVERRIDE.test(name));
}

export function idleTimeoutMs({ options }: ApiRequest): number {
  return options?.idleTimeoutMs ?? IDLE_TIMEOUT_MS;
}

/** How long the reply may take to begin. An upload's progress cannot be seen, so a body gets its time at 32 KB/s. */
export function timeoutMs(request: ApiRequest): number {
  return idleTimeoutMs(request) + request.body.length / 32;
}

const WORD = /^[\w!#$%&'*+.^`|~-]+$/;
/** Any but the tab. */
const CONTROL_CHARACTER = /[^\t -~\xa0-\uffff]/;
/** They say who is asking, where the request goes, or how it is framed. */
const RESERVED =
  /^(authorization|host|connection|keep-alive|upgrade|expect|content-length|transfer-encoding|proxy-.*)$/i;

/** Why a request cannot be sent, if it cannot. */
export function problemWith({ method, headers }: Pick<ApiRequest, 'method' | 'headers'>): string | undefined {
  // TRACE would echo the token.
  if (!WORD.test(method) || /^(CONNECT|TRAC[EK])$/i.test(method))
    return 'The method must be one such as POST, PUT or DELETE.';
  if (headers.some(([name, value]) => !WORD.test(name) || CONTROL_CHARACTER.test(value)))
    return `A header must be 'NAME: VALUE', on one line.`;
  const reserved = headers.find(([name]) => RESERVED.test(name));
  return reserved && `The header ${reserved[0]} is set for you. Leave it out.`;
}

/** `name` must be in lower case. */
export function headerValue(headers: HeaderList, name: string): string | undefined {
  return headers.find(([each]) => each.toLowerCase() === name)?.[1];
}

/** A body is JSON unless a header gives another type. */
export function withBodyType(headers: HeaderList, body: Uint8Array): HeaderList {
  const hasType = headerValue(headers, 'content-type') !== undefined;
  return body.length && !hasType ? [...headers, ['content-type', 'application/json']] : headers;
}

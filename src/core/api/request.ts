// Defines the inputs and outputs of an API call.
import type { Outcome } from './command-error.ts';

export const MAX_BODY_BYTES = 32 << 20;
/** The default idle timeout, which is also the longest `Retry-After` that is obeyed. */
export const IDLE_TIMEOUT_MS = 60_000;
export const MAX_IDLE_TIMEOUT_MS = 24 * 3_600_000;

export type HeaderList = [name: string, value: string][];

export interface ApiOptions {
  /** The value of --timeout, which replaces `IDLE_TIMEOUT_MS`. */
  idleTimeoutMs?: number;
  /** If true, redirects that leave the API are followed too, and so is a 303 in response to a write. */
  location?: boolean;
  paginate?: boolean;
  verbose?: boolean;
  /** If true, a write is sent only after the listener has approved it. */
  needsApproval?: boolean;
}

export interface ApiRequest {
  method: string;
  /** The target as the user typed it: `NAME/path`, a path or a full URL. */
  target: string;
  /** Additional query parameters, already percent-encoded. */
  query: string;
  headers: HeaderList;
  /** The request body, which is empty if there is none. */
  body: Uint8Array;
  options?: ApiOptions;
}

export interface ResponseHead {
  status: number;
  reason: string;
  headers: HeaderList;
  /** The outcome of a write. It is always `not-sent` for a read. */
  outcome: Outcome;
  /** The status of the original write, if this response is its result that -L fetched. */
  writeStatus?: number;
}

export interface Retry {
  /** The status that caused the retry: 429 or 503. */
  status: number;
  waitMs: number;
}

export interface PlannedWrite {
  account: string;
  method: string;
  url: string;
  /** The whole request in the form that --verbose prints. */
  trace: string;
  /** The start of the body on one line, with secrets hidden. */
  bodyPreview: string;
}

/** Receives the events of an API call. The call waits for each method, and ends if a method rejects. */
export interface ApiListener {
  /** Called before a write if `needsApproval` is set. Resolving to false ends the call without sending anything. */
  approve(write: PlannedWrite): Promise<boolean>;
  /**
   * Called with true just before a request is sent, and with false when it is known that the server did not act on it.
   */
  sent(mayHaveActed: boolean): Promise<void>;
  /** Called when the server is busy and the request will be retried after a wait. */
  retrying(retry: Retry): Promise<void>;
  /** Tells a user at a terminal why the command is waiting. */
  note(text: string): Promise<void>;
  /** Receives the lines that --verbose prints. */
  trace(text: string): Promise<void>;
  /** Receives the status and headers, once for each page. */
  head(head: ResponseHead): Promise<void>;
  /** Receives one chunk of the body. The caller may reuse the buffer after this resolves. */
  body(bytes: Uint8Array): Promise<void>;
}

/**
 * Returns the outcome of a write for an HTTP status. A 302 or a 5xx can be sent before or after the server has acted.
 */
export function outcomeOfStatus(status: number): Outcome {
  if (status < 300 || status === 303) return 'carried-out';
  return status >= 500 || status === 302 ? 'unknown' : 'not-sent';
}

/** Returns true for the HTTP methods that are safe and have no request body. */
export function isReadMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD';
}

/**
 * Many frameworks replace a GET with the method named in a header or parameter such as `X-HTTP-Method` or `_method`.
 */
export const METHOD_OVERRIDE =
  /^([_$.\s]+method|[_$]*(x[-_])?(http[-_]?method|(http[-_]?)?method[-_]?override))(\[.*)?$/i;

export function isWrite({ method, headers, target, query }: Omit<ApiRequest, 'body'>): boolean {
  // Check the query as it was typed, because the URL parser drops tabs and line breaks, and some servers split a query
  // at semicolons.
  const [, typedQuery = ''] = /\?(.*)/.exec(target.replace(/[\t\r\n]/g, '')) ?? [];
  const parameters = new URLSearchParams(`${typedQuery}&${query}`.replaceAll(';', '&'));
  const names = [...headers.map(([name]) => name), ...parameters.keys()];
  return !isReadMethod(method) || names.some((name) => METHOD_OVERRIDE.test(name));
}

export function idleTimeoutMs({ options }: ApiRequest): number {
  return options?.idleTimeoutMs ?? IDLE_TIMEOUT_MS;
}

/**
 * Returns how long to wait for the response to begin. Upload progress is not observable, so time is added for the body
 * at 32 KB/s.
 */
export function timeoutMs(request: ApiRequest): number {
  return idleTimeoutMs(request) + request.body.length / 32;
}

const WORD = /^[\w!#$%&'*+.^`|~-]+$/;
/** Matches any control character except the tab. */
const CONTROL_CHARACTER = /[^\t -~\xa0-\uffff]/;
/**
 * These headers cannot be set by the user, because they define who is calling, where the request goes or how it is
 * framed.
 */
const RESERVED =
  /^(authorization|host|connection|keep-alive|upgrade|expect|content-length|transfer-encoding|proxy-.*)$/i;

/** Returns the reason why the request cannot be sent, or undefined if it is valid. */
export function problemWith({ method, headers }: Pick<ApiRequest, 'method' | 'headers'>): string | undefined {
  // TRACE is rejected because its response would echo the token.
  if (!WORD.test(method) || /^(CONNECT|TRAC[EK])$/i.test(method))
    return 'The method must be an HTTP method such as POST, PUT or DELETE.';
  if (headers.some(([name, value]) => !WORD.test(name) || CONTROL_CHARACTER.test(value)))
    return `A header must be 'NAME: VALUE', on one line.`;
  const reserved = headers.find(([name]) => RESERVED.test(name));
  return reserved && `The header ${reserved[0]} is set automatically. Leave it out.`;
}

/** Returns the value of a header. `name` must be in lowercase. */
export function headerValue(headers: HeaderList, name: string): string | undefined {
  return headers.find(([each]) => each.toLowerCase() === name)?.[1];
}

/** Adds a JSON content type for a body, unless the headers already give a type. */
export function withBodyType(headers: HeaderList, body: Uint8Array): HeaderList {
  const hasType = headerValue(headers, 'content-type') !== undefined;
  return body.length && !hasType ? [...headers, ['content-type', 'application/json']] : headers;
}

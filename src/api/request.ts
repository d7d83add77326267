// The part of the protocol that carries an HTTP request and its reply.

export const MAX_BODY_BYTES = 32 << 20;
/** How long a server may be silent. */
export const SILENCE_MS = 60_000;

export interface ApiRequest {
  command: 'api';
  provider?: string;
  scopes: string[];
  method: string;
  target: string;
  /** Already escaped. */
  query: string;
  headers: [name: string, value: string][];
  /** This many bytes follow the message. */
  bodyBytes: number;
}

export interface Head {
  status: number;
  reason: string;
  headers: [name: string, value: string][];
}

/** The window sends any number of these, and last `done` or a commandError. */
export interface ApiAnswer {
  /** While this is true, the server may have acted on the request. */
  sent?: boolean;
  /** Why nothing is happening. */
  note?: string;
  head?: Head;
  /** This many bytes of the body follow the message. */
  bytes?: number;
  done?: true;
}

export const UNKNOWN_OUTCOME = 'It is unknown whether the server carried out the request: check before you repeat it.';

/** True for the methods that change nothing, and so can be repeated. */
export function onlyReads(method: string): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** fetch does not show an upload's progress, so a body gets the time that it takes at 32 KB/s. */
export function timeoutMs({ bodyBytes }: ApiRequest): number {
  return SILENCE_MS + bodyBytes / 32;
}

const WORD = /^[\w!#$%&'*+.^`|~-]+$/;
/** They say who is asking, where the request goes, or how it is framed. */
const RESERVED =
  /^(authorization|host|connection|keep-alive|upgrade|expect|content-length|transfer-encoding|proxy-.*)$/i;

/** Why a request cannot be sent, if it cannot. */
export function problemWith({ method, headers }: Pick<ApiRequest, 'method' | 'headers'>): string | undefined {
  // TRACE would echo the token.
  if (!WORD.test(method) || /^(CONNECT|TRAC[EK])$/i.test(method))
    return '-X takes a method such as POST, PUT or DELETE.';
  if (headers.some(([name, value]) => !WORD.test(name) || /(?!\t)\p{Cc}/u.test(value)))
    return `-H takes 'NAME: VALUE', on one line.`;
  const reserved = headers.find(([name]) => RESERVED.test(name));
  return reserved && `The header ${reserved[0]} is set for you. Leave it out.`;
}

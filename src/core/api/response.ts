import type { RequestAborter } from '../base/abort.ts';
import { escapeRawBytes } from '../http/headers.ts';
import { REDIRECTS, type HttpResponse, type Peer } from '../http/network.ts';
import { resolveTarget, type ApiServer } from '../servers/apis.ts';
import type { Outcome } from './command-error.ts';

/** A response whose body has not been read yet, together with the request that produced it. */
export interface ApiResponse {
  response: HttpResponse;
  url: URL;
  peer: Peer;
  server: ApiServer;
  aborter: RequestAborter;
  /** False if the request was sent without the token, after a redirect that left the API. */
  hadToken: boolean;
  /** The outcome of the write, if the request is a write or fetches a write's result. */
  outcome: Outcome;
  /** For a 401 response, this explains what was already tried. */
  unauthorizedAdvice?: string;
  /** A description of the call, such as "GET /v1/devices as Acme". */
  call?: string;
  writeStatus?: number;
}

/** Returns the URL that a redirect points to. */
export function locationOf({ response, url }: ApiResponse): URL | undefined {
  const location = escapeRawBytes(response.headers.get('location') ?? '');
  if (!REDIRECTS.includes(response.status) || !location || !URL.canParse(location, url.href)) return undefined;
  return new URL(location, url);
}

/** Returns true if the redirect stays within the API, so that the token may be sent along. */
export function staysWithApi({ url, server }: ApiResponse, location: URL): boolean {
  return location.origin === url.origin && !!resolveTarget(location.href, server);
}

/** Returns true if -L may follow this redirect out of the API, without the token. */
export function isSafeWithoutToken({ url }: ApiResponse, location: URL): boolean {
  const hasLogin = !!(location.username || location.password);
  return !hasLogin && (location.protocol === 'https:' || location.origin === url.origin);
}

/** Closes the connection of a response that nobody will read, and ends an upload that is still under way. */
export function discard({ aborter }: ApiResponse): void {
  aborter.abort();
}

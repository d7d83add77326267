import type { RequestAborter } from '../base/abort.ts';
import { escapeRawBytes } from '../http/headers.ts';
import { REDIRECTS, type HttpResponse, type Peer } from '../http/network.ts';
import { resolveTarget, type ApiServer } from '../servers/apis.ts';
import type { Outcome } from './command-error.ts';

/** A response whose body has not been read, and where it came from. */
export interface ApiResponse {
  response: HttpResponse;
  url: URL;
  peer: Peer;
  server: ApiServer;
  aborter: RequestAborter;
  /** False after a redirect that left the API. */
  hadToken: boolean;
  /** What has become of the request, if it is a write or fetches the result of one. */
  outcome: Outcome;
  /** For a 401: what was done about it. */
  unauthorizedAdvice?: string;
  /** Like "GET /v1/devices as Acme". */
  call?: string;
  writeStatus?: number;
}

/** Where a redirect leads. */
export function locationOf({ response, url }: ApiResponse): URL | undefined {
  const location = escapeRawBytes(response.headers.get('location') ?? '');
  if (!REDIRECTS.includes(response.status) || !location || !URL.canParse(location, url.href)) return undefined;
  return new URL(location, url);
}

/** Whether a redirect may take the token along. */
export function staysWithApi({ url, server }: ApiResponse, location: URL): boolean {
  return location.origin === url.origin && !!resolveTarget(location.href, server);
}

/** Whether -L may follow a redirect that leaves the API. */
export function isSafeWithoutToken({ url }: ApiResponse, location: URL): boolean {
  const hasLogin = !!(location.username || location.password);
  return !hasLogin && (location.protocol === 'https:' || location.origin === url.origin);
}

/** Closes the connection of a response that nobody will read, and ends an upload that is still under way. */
export function discard({ aborter }: ApiResponse): void {
  aborter.abort();
}

import type { Peer } from '../http/network.ts';

const REDIRECTS = [301, 302, 303, 307, 308];

/** A response whose body has not been read, and where it came from. */
export interface ApiResponse {
  response: Response;
  url: URL;
  peer: Peer;
}

/** Where a redirect leads. */
export function locationOf({ response, url }: ApiResponse): URL | undefined {
  const location = response.headers.get('location');
  if (!REDIRECTS.includes(response.status) || !location || !URL.canParse(location, url.href)) return undefined;
  return new URL(location, url);
}

/** Frees the connection of a response that nobody will read. */
export function discard({ response }: ApiResponse): void {
  response.body?.cancel().catch(() => undefined);
}

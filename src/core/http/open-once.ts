import { version } from '../../../package.json';
import type { CaFile } from './certificate-authorities.ts';
import { networkFailure } from './network-failure.ts';
import type { FetchOptions, HttpResponse, Network, Peer } from './network.ts';

export const USER_AGENT = `applixure/${version}`;

/** Sends one request and resolves when its response begins. Rejects with a `Failure`. */
export async function openOnce(
  network: Network,
  server: Peer,
  url: URL,
  init: FetchOptions,
  authorities?: CaFile,
): Promise<HttpResponse> {
  try {
    const headers = { 'user-agent': USER_AGENT, ...init.headers };
    const response = await network.fetch(url.href, { ...init, headers, ...(authorities && { ca: authorities.ca }) });
    network.log.debug(`${init.method} ${url.origin}: ${response.status}`);
    return response;
  } catch (error) {
    throw networkFailure(error, url, server, authorities?.hasRoot === false);
  }
}

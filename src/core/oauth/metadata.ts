import * as oauth from 'oauth4webapi';
import type { Network } from '../http/network.ts';
import { send } from '../http/request.ts';
import type { OAuthServer } from './oauth-server.ts';

const METADATA_MS = 5_000;

/**
 * Returns the first metadata that one of these issuers publishes through OpenID Connect Discovery or RFC 8414. The
 * library rejects a document that names a different issuer.
 */
export async function readMetadata(
  network: Network,
  server: OAuthServer,
  issuers: readonly string[],
): Promise<oauth.AuthorizationServer | undefined> {
  const read = async (issuer: URL, algorithm: 'oidc' | 'oauth2') => {
    const response = await oauth.discoveryRequest(issuer, {
      algorithm,
      [oauth.allowInsecureRequests]: true,
      [oauth.customFetch]: async (url, { method, headers }) => {
        const { text, status } = await send(network, server, url, { method, headers }, METADATA_MS);
        return new Response(text, { status });
      },
    });
    // An issuer with a path may end in a slash, although its metadata URL omits that slash.
    const copy = response.clone();
    return oauth
      .processDiscoveryResponse(issuer, response)
      .catch(() => oauth.processDiscoveryResponse(new URL(`${issuer.href}/`), copy));
  };
  const results = await Promise.allSettled(
    [...new Set(issuers)].flatMap((issuer) => [read(new URL(issuer), 'oidc'), read(new URL(issuer), 'oauth2')]),
  );
  return results.find((result) => result.status === 'fulfilled')?.value;
}

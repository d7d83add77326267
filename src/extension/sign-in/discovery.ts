import { asText, isRecord } from '../../core/base/text.ts';
import type { Network } from '../../core/http/network.ts';
import { readMetadata } from '../../core/oauth/metadata.ts';
import type { Endpoints } from '../../core/oauth/oauth-server.ts';
import { secureUrl } from '../../core/servers/url.ts';
import type { Server } from '../../core/servers/server.ts';

/** Returns the URL if it may receive secrets, and undefined otherwise. */
function usable(address: unknown): string | undefined {
  try {
    return typeof address === 'string' && URL.canParse(address) ? secureUrl(address, '').href : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Returns the endpoints in the server's metadata if they include a different token endpoint. Nothing is sent to those
 * endpoints.
 */
export async function discoverEndpoints(network: Network, server: Server): Promise<Endpoints | undefined> {
  const { url, vendor, endpoints } = server;
  const besideAuthorization = new URL('.', endpoints.authorization).href.replace(/\/$/, '');
  const issuers = [url + (vendor.issuerPath ?? ''), url, besideAuthorization, new URL(url).origin];
  const metadata = await readMetadata(network, server, issuers);
  const token = usable(metadata?.token_endpoint);
  if (!token || token === endpoints.token) return undefined;
  const revocation = usable(metadata?.revocation_endpoint);
  // A token info endpoint is called differently from a userinfo endpoint, so one cannot replace the other.
  const userinfo = server.userinfoStyle === 'bearer' && usable(metadata?.userinfo_endpoint);
  return {
    authorization: usable(metadata?.authorization_endpoint) ?? endpoints.authorization,
    token,
    ...(revocation && { revocation }),
    ...(userinfo && { userinfo }),
  };
}

/**
 * Builds the value of the `endpoints` setting. It uses paths where possible, so that the endpoints follow a change of
 * `serverUrl`.
 */
export function endpointsSetting({ url, settings }: Server, endpoints: Endpoints): Record<string, unknown> {
  const relative = (address: string) => (address.startsWith(`${url}/`) ? address.slice(url.length) : address);
  const found = Object.entries<string>({ ...endpoints }).map(([name, address]) => [name, relative(address)] as const);
  const written = isRecord(settings.endpoints) ? settings.endpoints : {};
  const withOwnQuery = found.map(([name, address]) => {
    const [query = ''] = /\?.*/.exec(asText(written[name]) ?? '') ?? [];
    return [name, address.includes('?') ? address : address + query] as const;
  });
  return { ...written, ...Object.fromEntries(withOwnQuery) };
}

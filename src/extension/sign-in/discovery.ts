import { asText, isRecord } from '../../core/base/text.ts';
import type { Network } from '../../core/http/network.ts';
import { readMetadata } from '../../core/oauth/metadata.ts';
import type { Endpoints } from '../../core/oauth/oauth-server.ts';
import { secureUrl } from '../../core/servers/url.ts';
import type { Server } from '../../core/servers/server.ts';

/** Undefined for an address that may not be sent secrets. */
function usable(address: unknown): string | undefined {
  try {
    return typeof address === 'string' && URL.canParse(address) ? secureUrl(address, '').href : undefined;
  } catch {
    return undefined;
  }
}

/** The endpoints that the server publishes, if they include another token endpoint. Nothing is sent to them. */
export async function discoverEndpoints(network: Network, server: Server): Promise<Endpoints | undefined> {
  const { url, vendor, endpoints } = server;
  const besideAuthorization = new URL('.', endpoints.authorization).href.replace(/\/$/, '');
  const issuers = [url + (vendor.issuerPath ?? ''), url, besideAuthorization, new URL(url).origin];
  const metadata = await readMetadata(network, server, issuers);
  const token = usable(metadata?.token_endpoint);
  if (!token || token === endpoints.token) return undefined;
  const revocation = usable(metadata?.revocation_endpoint);
  // Token info is asked in another way than userinfo, so one cannot replace the other.
  const userinfo = server.userinfoStyle === 'bearer' && usable(metadata?.userinfo_endpoint);
  return {
    authorization: usable(metadata?.authorization_endpoint) ?? endpoints.authorization,
    token,
    ...(revocation && { revocation }),
    ...(userinfo && { userinfo }),
  };
}

/** The value for the `endpoints` setting. Paths where possible, so that they follow a change of `serverUrl`. */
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

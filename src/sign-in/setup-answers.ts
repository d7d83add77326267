// What the guided set-up proposes, and which settings its answers become.
import { isRecord } from '../base/text.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { defaultRedirectUri, type Host } from './redirect.ts';

/** What was not asked is undefined. */
export interface SetupAnswers {
  serverUrl?: string;
  redirectUri?: string;
  clientId?: string;
  organization?: string;
  scopes?: string[];
}

/**
 * A new self-hosted server gets a path of its own, so that a code from one server cannot pass for another's
 * (RFC 9700 4.4). A client that is already set up keeps the default, which it is registered with.
 */
export function proposedRedirectUri(
  { vendor, current }: ServerConfig,
  { serverUrl }: SetupAnswers,
  host: Host,
): string {
  const registered = !!current?.clientId && (serverUrl ?? current.url) === current.url;
  return defaultRedirectUri(host, vendor.defaultServerUrl || registered ? undefined : `/callback/${vendor.id}`);
}

/** Without the full addresses on other hosts: those were the old server's, and must not get the new one's secrets or tokens. */
function addressesFor(serverUrl: string, addresses: unknown): Record<string, unknown> | undefined {
  const fits = (address: unknown) =>
    ['/', `${new URL(serverUrl).origin}/`].some((start) => String(address).startsWith(start));
  const kept = Object.entries(isRecord(addresses) ? addresses : {}).filter(([, address]) => fits(address));
  return kept.length ? Object.fromEntries(kept) : undefined;
}

/** A default stays unwritten: the default redirect URI differs between the editors that share these settings. */
export function settingsFrom(
  { vendor, current }: ServerConfig,
  answers: SetupAnswers,
  host: Host,
): Record<string, unknown> {
  const { serverUrl, redirectUri, clientId, organization, scopes } = answers;
  return {
    ...(serverUrl && { serverUrl: serverUrl === vendor.defaultServerUrl ? undefined : serverUrl }),
    ...(serverUrl &&
      current &&
      serverUrl !== current.url && {
        endpoints: addressesFor(serverUrl, current.settings.endpoints),
        apis: addressesFor(serverUrl, current.settings.apis),
      }),
    ...(scopes && { scopes: scopes.length ? scopes : undefined }),
    ...(redirectUri && { redirectUri: redirectUri === defaultRedirectUri(host) ? undefined : redirectUri }),
    ...(clientId && { clientId }),
    ...(organization && { organization }),
  };
}

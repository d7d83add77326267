// What the guided set-up proposes, and which settings its answers become.
import { isDeepStrictEqual } from 'node:util';
import type { ServerRecords } from '../../core/accounts/server-records.ts';
import { isRecord } from '../../core/base/text.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import { readSettings, type Server, type SettingValues } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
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
export function proposedRedirectUri(vendor: Vendor, known: Server | undefined, host: Host): string {
  return defaultRedirectUri(host, vendor.defaultServerUrl || known?.clientId ? undefined : `/callback/${vendor.id}`);
}

/** The server in the settings if it has this address, or else one that has a record. */
export function knownServerAt(url: string, config: ServerConfig, servers: ServerRecords): Server | undefined {
  return [config.current, ...servers.all()].find((server) => server?.url === url);
}

/** Without the full addresses on other hosts, which must not get this server's secrets or tokens. */
function addressesAt(url: string, addresses: unknown): Record<string, unknown> | undefined {
  const isOwn = (address: unknown) =>
    ['/', `${new URL(url).origin}/`].some((start) => String(address).startsWith(start));
  const kept = Object.entries(isRecord(addresses) ? addresses : {}).filter(([, address]) => isOwn(address));
  return kept.length ? Object.fromEntries(kept) : undefined;
}

/** What the set-up starts from for the server at `url`: all that belongs to it, and no address of another server. */
export function startingSettings(url: string, config: ServerConfig, servers: ServerRecords): SettingValues {
  const { current } = config;
  const known = knownServerAt(url, config, servers);
  if (known && servers.recorded(known.id)) return known.settings;

  const settings = readSettings(config.settings);
  const recorded = servers.all();
  const otherHosts = recorded.filter((other) => new URL(other.url).hostname !== new URL(url).hostname);
  const isAnothers = (name: string) =>
    otherHosts.some((other) => isDeepStrictEqual(other.settings[name], settings[name]));
  // Until a server has a record, its address may be the mistake, and the user wrote `apis` for the right one.
  const unrecorded = current && !servers.recorded(current.id) ? servers.get(current.id) : undefined;
  return {
    ...settings,
    endpoints: known && !isAnothers('endpoints') ? settings.endpoints : addressesAt(url, settings.endpoints),
    apis: recorded.length ? unrecorded?.settings.apis : settings.apis,
    caFile: isAnothers('caFile') ? undefined : settings.caFile,
  };
}

/** A default stays unwritten, as the default redirect URI differs between editors. */
export function settingsFrom(start: SettingValues, answers: SetupAnswers, vendor: Vendor, host: Host): SettingValues {
  const { serverUrl, redirectUri, clientId, organization, scopes } = answers;
  return {
    ...start,
    ...(serverUrl && { serverUrl: serverUrl === vendor.defaultServerUrl ? undefined : serverUrl }),
    ...(scopes && { scopes: scopes.length ? scopes : undefined }),
    ...(redirectUri && { redirectUri: redirectUri === defaultRedirectUri(host) ? undefined : redirectUri }),
    ...(clientId && { clientId }),
    ...(organization && { organization }),
  };
}

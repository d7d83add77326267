// What the guided set-up proposes, and which settings its answers become.
import { isRecord } from '../base/text.ts';
import { pickSettings, type Profiles } from '../servers/profiles.ts';
import { readSettings, SETTING_NAMES, type SettingValues } from '../servers/server.ts';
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

/** These say where tokens and secrets go, and whom to trust there. */
const ADDRESS_SETTINGS = ['endpoints', 'apis', 'caFile'];

/**
 * A new self-hosted server gets a path of its own, so that a code from one server cannot pass for another's
 * (RFC 9700 4.4). A client that is already set up keeps the default, which it is registered with.
 */
export function proposedRedirectUri(
  { vendor, current }: ServerConfig,
  profiles: Profiles['servers'],
  url: string,
  host: Host,
): string {
  const isRegistered = url === current?.url ? !!current.clientId : !!profiles[url]?.settings.clientId;
  return defaultRedirectUri(host, vendor.defaultServerUrl || isRegistered ? undefined : `/callback/${vendor.id}`);
}

/** Without the full addresses on other hosts, which must not get this server's secrets or tokens. */
function addressesAt(url: string, addresses: unknown): Record<string, unknown> | undefined {
  const isOwn = (address: unknown) =>
    ['/', `${new URL(url).origin}/`].some((start) => String(address).startsWith(start));
  const kept = Object.entries(isRecord(addresses) ? addresses : {}).filter(([, address]) => isOwn(address));
  return kept.length ? Object.fromEntries(kept) : undefined;
}

/** What the set-up starts from for the server at `url`: all that belonged to it, and no address of another server. */
export function startingSettings(config: ServerConfig, profiles: Profiles['servers'], url: string): SettingValues {
  const written = readSettings(config.settings);
  const isCurrent = url === config.current?.url;
  const profile = profiles[url] ?? { settings: written, leftover: isCurrent ? [] : SETTING_NAMES };
  const settings = isCurrent
    ? { ...written, ...pickSettings(profile.settings, ADDRESS_SETTINGS) }
    : { ...profile.settings };

  for (const name of ['endpoints', 'apis']) {
    if (profile.leftover.includes(name)) settings[name] = addressesAt(url, settings[name]);
  }
  // A caFile that was set before any server of the user's own is meant for this one.
  const otherHosts = Object.keys(profiles).filter(
    (other) => other !== config.vendor.defaultServerUrl && new URL(other).hostname !== new URL(url).hostname,
  );
  const isAnothers = otherHosts.some((other) => profiles[other]?.settings.caFile === settings.caFile);
  if (profile.leftover.includes('caFile') && isAnothers) settings.caFile = undefined;
  return settings;
}

/** Every setting, with `serverUrl` first. A default stays unwritten, as the default redirect URI differs between editors. */
export function settingsFrom(
  config: ServerConfig,
  profiles: Profiles['servers'],
  answers: SetupAnswers,
  host: Host,
): SettingValues {
  const { serverUrl, redirectUri, clientId, organization, scopes } = answers;
  return {
    ...pickSettings(startingSettings(config, profiles, serverUrl ?? config.server.url), SETTING_NAMES),
    ...(serverUrl && { serverUrl: serverUrl === config.vendor.defaultServerUrl ? undefined : serverUrl }),
    ...(scopes && { scopes: scopes.length ? scopes : undefined }),
    ...(redirectUri && { redirectUri: redirectUri === defaultRedirectUri(host) ? undefined : redirectUri }),
    ...(clientId && { clientId }),
    ...(organization && { organization }),
  };
}

// Defines what the guided setup proposes, and converts its answers into settings.
import type { Server, SettingValues } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import { defaultRedirectUri, localhostRedirectUri, type Host } from './redirect.ts';

/** The user's answers. A field is undefined if its question was not asked. */
export interface SetupAnswers {
  serverUrl?: string;
  redirectUri?: string;
  clientId?: string;
  organization?: string;
  scopes?: string[];
}

/**
 * Proposes a redirect URI. A new self-hosted server gets its own path, so that one server's code cannot be mistaken for
 * another's (RFC 9700, section 4.4). An existing client keeps the default URI that it is registered with.
 */
export function proposedRedirectUri(vendor: Vendor, known: Server | undefined, host: Host): string {
  const path = vendor.defaultServerUrl || known?.clientId ? undefined : `/callback/${vendor.id}`;
  return host.portable ? localhostRedirectUri(path) : defaultRedirectUri(host, path);
}

/**
 * Returns the settings to write. Defaults are not written, because the default redirect URI differs between editors.
 * Existing settings are never removed.
 */
export function changesFor(
  written: SettingValues,
  answers: SetupAnswers,
  host: Host,
  defaultServerUrl?: string,
): SettingValues {
  const { serverUrl, redirectUri, clientId, organization, scopes } = answers;
  const isDefault = {
    serverUrl: serverUrl === defaultServerUrl,
    redirectUri: redirectUri === defaultRedirectUri(host),
    scopes: !scopes?.length,
  };
  const ownRedirectUri = isDefault.redirectUri && written.redirectUri !== redirectUri ? '' : redirectUri;
  const changes = { serverUrl, clientId, organization, redirectUri: ownRedirectUri, scopes };
  const needsNoSetting = (name: string) => written[name] === undefined && isDefault[name as keyof typeof isDefault];
  return Object.fromEntries(
    Object.entries(changes).filter(([name, value]) => value !== undefined && !needsNoSetting(name)),
  );
}

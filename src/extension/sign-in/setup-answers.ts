// What the guided set-up proposes, and which settings its answers become.
import type { Server, SettingValues } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import { defaultRedirectUri, localhostRedirectUri, type Host } from './redirect.ts';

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
  const path = vendor.defaultServerUrl || known?.clientId ? undefined : `/callback/${vendor.id}`;
  return host.portable ? localhostRedirectUri(path) : defaultRedirectUri(host, path);
}

/** A default stays unwritten, as the default redirect URI differs between editors. Nothing that is written is removed. */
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

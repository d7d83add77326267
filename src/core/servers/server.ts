import { digest } from '../base/crypto.ts';
import { Failure } from '../base/failure.ts';
import { isRecord, plainText, trimPasted } from '../base/text.ts';
import type { Endpoints, OAuthServer } from '../oauth/oauth-server.ts';
import { parseScopes } from '../oauth/scopes.ts';
import { baseUrl, secureUrl, withPlace } from './url.ts';
import type { Vendor } from './vendor.ts';

export const SETTING_NAMES = [
  'serverUrl',
  'endpoints',
  'clientId',
  'organization',
  'scopes',
  'redirectUri',
  'clientAuthentication',
  'requestEncoding',
  'caFile',
  'apis',
];
const ENDPOINTS = ['authorization', 'token', 'revocation', 'userinfo'] as const;

/** Setting values as the user wrote them, by their names without the prefix. */
export type SettingValues = Record<string, unknown>;

/** A vendor's description combined with the user's settings. */
export interface Server extends OAuthServer {
  vendor: Vendor;
  url: string;
  /**
   * A hash of the server URL and token endpoint. Tokens and secrets that are stored for one id are never used with
   * another.
   */
  id: string;

  /** The other entries with the same id that the account could also belong to. The account can use their `apis` too. */
  twins?: Server[];
  /** The server's settings as the user wrote them. */
  settings: SettingValues;
  clientId: string;
  scopes: string[];
  /** The `scopes` setting, plus the scopes that the vendor always requires. */
  defaultScopes: string[];
  redirectUri: string;
  organization: string;
}

/** Returns a setting's unvalidated value, or the `Failure` that prevents the setting from being read. */
export type Settings = (name: string) => unknown;

function readEndpoints(vendor: Vendor, section: string, url: string, overrides: unknown): Endpoints {
  const setting = `${section}.endpoints`;
  if (!isRecord(overrides) || Object.keys(overrides).some((key) => !ENDPOINTS.some((name) => name === key))) {
    throw new Failure('settings', `${setting} must be an object with any of: ${ENDPOINTS.join(', ')}.`);
  }
  const endpoints = { ...vendor.paths };
  for (const name of ENDPOINTS) {
    const override = overrides[name] ?? '';
    if (typeof override !== 'string') throw new Failure('settings', `${setting}.${name} must be a URL in quotes.`);
    const address = trimPasted(override) || vendor.paths[name];
    if (address)
      endpoints[name] = secureUrl(address.startsWith('/') ? url + address : address, `${setting}.${name}`).href;
  }
  return endpoints;
}

export function readSettings(settings: Settings): SettingValues {
  const entries = SETTING_NAMES.map((name) => [name, settings(name)] as const);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Builds a server from setting values. Returns undefined if the values do not define a valid server. */
export function serverFrom(vendor: Vendor, values: SettingValues, entryName?: string): Server | undefined {
  try {
    return resolveServer(vendor, (name) => values[name], entryName);
  } catch {
    return undefined;
  }
}

/** Returns the prefix of a server's settings, for use in messages. */
export function sectionOf({ section }: Vendor, entryName?: string): string {
  return entryName === undefined ? section : plainText(`${section}.servers.${entryName}`);
}

/** Builds a server from its settings. Throws a `settings` failure that names the first invalid setting. */
export function resolveServer(vendor: Vendor, settings: Settings, entryName?: string): Server {
  const { label } = vendor;
  const section = sectionOf(vendor, entryName);
  const wrong = (name: string, what: string) => new Failure('settings', `${section}.${name} must be ${what}.`);
  const text = (name: string) => {
    const value = settings(name) ?? '';
    if (value instanceof Failure) throw value;
    if (typeof value !== 'string') throw wrong(name, 'text in quotes');
    return trimPasted(value);
  };
  const oneOf = <T extends string>(name: string, ...options: T[]) => {
    const value = options.find((option) => option === text(name));
    if (text(name) && !value) throw wrong(name, `"${options.join('" or "')}"`);
    return value;
  };

  if (entryName !== undefined && !text('serverUrl')) throw wrong('serverUrl', "set to the server's URL");
  const address = text('serverUrl') || vendor.defaultServerUrl;
  if (!address)
    throw new Failure('settings', `${label} is not set up.`, `Run "Set Up a Server", or set ${section}.serverUrl.`);
  const url = baseUrl(address, vendor, `${section}.serverUrl`);
  const endpoints = readEndpoints(vendor, section, url, settings('endpoints') ?? {});
  const scopes = [settings('scopes') ?? []].flat();
  if (!scopes.every((scope) => typeof scope === 'string')) throw wrong('scopes', 'a list of names in quotes');
  const placement = oneOf('clientAuthentication', 'basic', 'body');
  const otherPlacement = vendor.secretPlacement === 'basic' ? 'body' : 'basic';

  return {
    vendor,
    url,
    name: plainText(withPlace(`${label} ${entryName ?? ''}`, new URL(endpoints.token).host)),
    entryName,
    section,
    endpoints,
    settings: readSettings(settings),
    id: digest(vendor.id, url, endpoints.token),
    clientId: text('clientId'),
    scopes: parseScopes(scopes),
    defaultScopes: parseScopes([...(vendor.requiredScopes ?? []), ...scopes]),
    redirectUri: text('redirectUri'),
    organization: text('organization'),
    secretPlacements: placement ? [placement] : [vendor.secretPlacement, otherPlacement],
    requestEncoding: oneOf('requestEncoding', 'form', 'json') ?? 'form',
    userinfoStyle: vendor.userinfoStyle ?? 'bearer',
    // Remove the quotes that the "Copy as path" command of Windows adds.
    caFile: text('caFile').replace(/^"(.*)"$/, '$1'),
    advice: vendor.advice ?? {},
  };
}

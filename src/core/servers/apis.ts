// Defines which APIs may receive a server's tokens, and resolves a target to a URL.
import { Failure } from '../base/failure.ts';
import { isRecord, trimPasted } from '../base/text.ts';
import type { Peer } from '../http/network.ts';
import { secureUrl } from './url.ts';
import type { Server } from './server.ts';
import type { Vendor } from './vendor.ts';

/** The facts that an API call needs about the server that issues its token. */
export interface ApiServer extends Peer, Pick<Server, 'url' | 'settings'> {
  vendor: Pick<Vendor, 'defaultServerUrl' | 'defaultApis' | 'forbiddenAdvice'>;
  twins?: ApiServer[];
}

const apisByServer = new WeakMap<ApiServer, Map<string, string>>();

/**
 * Returns the base URLs by API name, without trailing slashes. The setting is read on demand, so that a mistake in it
 * does not prevent a sign-in.
 */
export function namedApis(server: ApiServer): Map<string, string> {
  const apis = apisByServer.get(server) ?? new Map(entriesOf(server).flatMap((entry) => [...readApis(entry)]));
  apisByServer.set(server, apis);
  return apis;
}

function entriesOf(server: ApiServer): ApiServer[] {
  return [server, ...(server.twins ?? [])];
}

/** An API name to which two entries of one server give different URLs. An account of both may use neither URL. */
export interface AmbiguousApi {
  name: string;
  bases: string[];
  problem: string;
}

export function ambiguousApis(server: ApiServer): AmbiguousApi[] {
  if (!server.twins) return [];
  const entries = entriesOf(server).map((entry) => ({ section: entry.section, apis: readApis(entry) }));
  return [...namedApis(server).keys()].flatMap((name) => {
    const naming = entries.filter(({ apis }) => apis.has(name));
    const bases = [...new Set(naming.flatMap(({ apis }) => apis.get(name) ?? []))];
    if (bases.length < 2) return [];
    const settings = naming.map(({ section }) => `${section}.apis`).join(' and ');
    const conflict = `${settings} belong to the same server and give "${name}" different URLs, so neither gets the token.`;
    return { name, bases, problem: `${conflict} Give the second API its own name.` };
  });
}

/** The APIs that have exactly one URL. */
export function unambiguousApis(server: ApiServer): Map<string, string> {
  const apis = new Map(namedApis(server));
  for (const { name } of ambiguousApis(server)) apis.delete(name);
  return apis;
}

/** Finds the ambiguous API that a target names, or that is the only API with the target's URL. */
export function ambiguousApiOf(target: string, server: ApiServer): AmbiguousApi | undefined {
  const ambiguous = ambiguousApis(server);
  if (!ambiguous.length) return undefined;
  if (!isAbsoluteUrl(target)) return ambiguous.find(({ name }) => name === apiNameIn(target));
  const hasTarget = (base: string) => !!under(base, target);
  if ([...unambiguousApis(server).values()].some(hasTarget)) return undefined;
  return ambiguous.find(({ bases }) => bases.some(hasTarget));
}

function apiNameIn(target: string): string {
  const [name = ''] = target.replace(/^\//, '').split(/[/?]/);
  return name;
}

function readApis({ vendor, url, section, settings }: ApiServer): Map<string, string> {
  const setting = `${section}.apis`;
  const own = settings.apis ?? {};
  const wrong = () =>
    new Failure(
      'settings',
      `${setting} must give each API a name and a base URL, like { "reports": "https://api.example.com/v1" }.`,
    );
  if (!isRecord(own)) throw wrong();
  // The default APIs apply only to the default server, so that a test server's token is never sent to production.
  const all = { ...(url === vendor.defaultServerUrl && vendor.defaultApis), ...own };
  return new Map(
    Object.entries(all).map(([typedName, address]) => {
      const name = trimPasted(typedName);
      if (typeof address !== 'string' || !/^[^/\\?#:]+$/.test(name)) throw wrong();
      const base = secureUrl(address, `${setting}.${name}`);
      if (base.search)
        throw new Failure(
          'settings',
          `${setting}.${name} contains a query string.`,
          'Remove the "?" and everything after it.',
        );
      return [name, base.origin + base.pathname.replace(/(?<!\/)\/+$/, '')];
    }),
  );
}

function under(base: string, address: string): URL | undefined {
  if (!URL.canParse(address)) return undefined;
  const url = new URL(address);
  // Some servers unescape a path before they resolve it, so escaped dots and slashes are checked too.
  const climbs = /(\/|%2f|%5c)(\.|%2e){2}($|[/;]|%2f|%5c)/i.test(url.pathname);
  const inside = `${url.origin}${url.pathname}/`.startsWith(`${base}/`) && /^https?:$/.test(url.protocol);
  return inside && !climbs && !url.username && !url.password ? url : undefined;
}

function isAbsoluteUrl(target: string): boolean {
  return /^([a-z][a-z\d+.-]*:|[/\\]{2})/i.test(target);
}

/** Resolves a target to a URL. Returns undefined unless the URL is under one of the server's base URLs. */
export function resolveTarget(target: string, server: ApiServer): URL | undefined {
  if (isAbsoluteUrl(target))
    return basesOf(server)
      .map((base) => under(base, target))
      .find(Boolean);
  const apis = namedApis(server);
  const path = target.replace(/^\//, '');
  if (!apis.size) return under(server.url, `${server.url}/${path}`);
  const name = apiNameIn(target);
  const base = apis.get(name);
  return base ? under(base, base + path.slice(name.length)) : undefined;
}

/**
 * Returns true if the target names one of this server's APIs, by name or by URL. A bare path would match any server.
 */
export function namesApiOf(target: string, server: ApiServer): boolean {
  if (ambiguousApiOf(target, server)) return true;
  const isBarePath = !isAbsoluteUrl(target) && !namedApis(server).size;
  return !isBarePath && !!resolveTarget(target, server);
}

/** Describes the valid targets, for use in an error message. */
export function describeBases(server: ApiServer): string {
  const apis = [...namedApis(server)].map(([name, base]) => `${name} (${base})`);
  return apis.length
    ? `NAME/path or a full URL, under one of: ${apis.join(', ')}`
    : `a path or a full URL under ${server.url}`;
}

/** Returns every base URL that may receive the server's tokens. */
export function basesOf(server: ApiServer): string[] {
  const apis = namedApis(server);
  return apis.size ? [...apis.values()] : [server.url];
}

/** Returns the longest of the server's base URLs that the URL is under. */
export function baseOf(url: URL, server: ApiServer): string | undefined {
  const longestFirst = basesOf(server).sort((a, b) => b.length - a.length);
  return longestFirst.find((base) => under(base, url.href));
}

/** Returns the named APIs, or an empty object if the `apis` setting is invalid. */
export function readableApis(server: ApiServer): Map<string, string> {
  try {
    return namedApis(server);
  } catch {
    return new Map();
  }
}

/**
 * Builds a server from the description that `describeAccounts` or `applixure status` gives, for programs that cannot
 * read the settings.
 */
export function describedServer(providerId: string, url: string, apis: Record<string, string>): ApiServer {
  const section = providerId === 'applixure' ? providerId : `applixure.${providerId}`;
  return { name: url, section, url, settings: { apis }, vendor: {}, caFile: '' };
}

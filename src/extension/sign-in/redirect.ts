import { Failure } from '../../core/base/failure.ts';
import { isLoopback } from '../../core/servers/url.ts';
import type { Server } from '../../core/servers/server.ts';

export const EXTENSION_ID = 'aas-tools.applixure-auth';

export interface Host {
  uriScheme: string;
  /** True if VS Code runs in a browser. */
  web: boolean;
  /** True if the extension may be running on a different machine than the user's browser. */
  remote: boolean;
  /** A portable installation does not register its URI scheme, so no link can reach it. */
  portable?: boolean;
}

export interface Redirect {
  /** The redirect URI exactly as written, because servers compare it as a whole string. */
  uri: string;
  route: 'link' | 'listener' | 'paste';
}

export function localhostRedirectUri(path = '/callback'): string {
  return `http://localhost:54833${path}`;
}

export function defaultRedirectUri({ web, uriScheme }: Pick<Host, 'web' | 'uriScheme'>, path = '/callback'): string {
  return web ? localhostRedirectUri(path) : `${uriScheme}://${EXTENSION_ID}${path}`;
}

/** Returns the redirect URI, which also determines how the callback arrives. */
export function redirectFor({ redirectUri, section }: Pick<Server, 'redirectUri' | 'section'>, host: Host): Redirect {
  const uri = redirectUri || defaultRedirectUri(host);
  // `localhost:8080/x` parses as a URL with the scheme `localhost`, but the user has just left out `http://`.
  if (!URL.canParse(uri) || /^[\w.]+:\d+(\/|$)/.test(uri)) {
    const fix = 'Write it as registered, such as http://localhost:54833/callback.';
    throw new Failure('settings', `${section}.redirectUri is not a full URL.`, fix);
  }
  const { protocol, hostname } = new URL(uri);
  const isLink = hostname.toLowerCase() === EXTENSION_ID && !/^https?:$/.test(protocol);
  // The link uses this editor's own scheme, because Settings Sync copies the setting to editors with other schemes.
  if (isLink) return { uri: host.uriScheme + uri.slice(uri.indexOf(':')), route: 'link' };
  return { uri, route: protocol === 'http:' && isLoopback(hostname) ? 'listener' : 'paste' };
}

import { Failure } from '../../core/base/failure.ts';
import { isLoopback } from '../../core/servers/url.ts';
import type { Server } from '../../core/servers/server.ts';

export const EXTENSION_ID = 'aas-tools.applixure-auth';

export interface Host {
  uriScheme: string;
  /** VS Code runs in a browser. */
  web: boolean;
  /** The extension may run on another machine than the user's browser. */
  remote: boolean;
  /** A portable installation does not register its URI scheme, so no link can reach it. */
  portable?: boolean;
}

export interface Redirect {
  /** As written, because servers compare whole strings. */
  uri: string;
  route: 'link' | 'listener' | 'paste';
}

export function localhostRedirectUri(path = '/callback'): string {
  return `http://localhost:54833${path}`;
}

export function defaultRedirectUri({ web, uriScheme }: Pick<Host, 'web' | 'uriScheme'>, path = '/callback'): string {
  return web ? localhostRedirectUri(path) : `${uriScheme}://${EXTENSION_ID}${path}`;
}

/** Where the browser is sent back to, and so how the callback will arrive. */
export function redirectFor({ redirectUri, section }: Pick<Server, 'redirectUri' | 'section'>, host: Host): Redirect {
  const uri = redirectUri || defaultRedirectUri(host);
  // `localhost:8080/x` parses, as a scheme, but is a forgotten `http://`.
  if (!URL.canParse(uri) || /^[\w.]+:\d+(\/|$)/.test(uri)) {
    const fix = 'Write it as registered, such as http://localhost:54833/callback.';
    throw new Failure('settings', `${section}.redirectUri is not a whole address.`, fix);
  }
  const { protocol, hostname } = new URL(uri);
  const isLink = hostname.toLowerCase() === EXTENSION_ID && !/^https?:$/.test(protocol);
  // Settings Sync brings the setting to editors with other schemes.
  if (isLink) return { uri: host.uriScheme + uri.slice(uri.indexOf(':')), route: 'link' };
  return { uri, route: protocol === 'http:' && isLoopback(hostname) ? 'listener' : 'paste' };
}

import { Failure } from '../base/failure.ts';
import { foldCase, trimPasted } from '../base/text.ts';
import type { Vendor } from './vendor.ts';

/** Returns true if the host name, as `URL` normalizes it, refers to this computer. */
export function isLoopback(hostname: string): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127(\.\d+){3}$/.test(hostname);
}

/**
 * Validates a URL that will receive secrets. Error messages never repeat the URL, because it could contain a password.
 */
export function secureUrl(typed: string, what: string): URL {
  const problem = (why: string) => new Failure('settings', `${what} ${why}.`);
  const text = trimPasted(typed);
  const hasScheme = /^[a-z][a-z\d+.-]*:\/\//i.test(text);
  const full = hasScheme ? text : `https://${text}`;
  const mistyped = /\s/.test(text) || (!hasScheme && /^(https?[:/]|\/)/i.test(text));
  if (mistyped || !URL.canParse(full)) throw problem('is not a valid URL. Write it like https://host.example.com');
  const url = new URL(full);
  if (url.username || url.password) throw problem('contains a user name or password. Remove it');
  if (url.protocol !== 'https:' && !(url.protocol === 'http:' && isLoopback(url.hostname))) {
    throw problem('must start with https://. Plain http:// is for localhost, 127.x.x.x and [::1] only');
  }
  url.hash = '';
  return url;
}

/** Extracts the base URL from what a person typed, which can be as much as a whole authorization URL. */
export function baseUrl(typed: string, vendor: Vendor, what: string): string {
  const url = secureUrl(typed, what);
  const path = url.pathname.replace(/(?<!\/)\/+$/, '');
  const known = [vendor.paths.authorization, vendor.paths.token];
  const suffix = known.find((each) => path.toLowerCase().endsWith(each.toLowerCase())) ?? '';
  return url.origin + path.slice(0, path.length - suffix.length);
}

/** Returns true if a server's name already contains the host of its URL, as the name that the setup proposes does. */
export function showsHost(name: string, urlOrHost: string): boolean {
  const host = urlOrHost.replace(/^https?:\/\/|\/.*/g, '');
  return foldCase(name).split(' ').includes(host);
}

/** Adds a server's URL or host to its name in brackets, unless the name has it already. */
export function withPlace(name: string, urlOrHost: string): string {
  return showsHost(name, urlOrHost) ? name : `${name} (${urlOrHost})`;
}

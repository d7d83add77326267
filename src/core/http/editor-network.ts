// Sends requests from inside VS Code, which adds its proxy and the system's certificates to node:https.
import { systemClock } from '../base/clock.ts';
import {
  CONNECT_MS,
  type Fetch,
  type FetchOptions,
  type HttpResponse,
  type Network,
  type ProxySettings,
} from './network.ts';
import { nodeFetch } from './node-fetch.ts';

/** VS Code's `http.*` settings. */
interface HttpSettings {
  get<T>(name: string): T | undefined;
}

/** VS Code loads the system's certificates before it gives its first HTTPS request a socket. A Mac can need 40 s. */
const CERTIFICATES_MS = 45_000;
/** The time, on the monotonic clock, by which VS Code must have loaded the system's certificates. */
let certificatesLoadedAt = Infinity;

/**
 * Sends a request through the proxy. Until the certificates are loaded, a missing socket is not blamed on the proxy.
 */
async function sendThroughProxy(url: string, options: FetchOptions): Promise<HttpResponse> {
  const now = systemClock.steady();
  const isProxyToBlame = now >= certificatesLoadedAt && !options.isWatched;
  certificatesLoadedAt = Math.min(certificatesLoadedAt, now + CERTIFICATES_MS);
  const response = await nodeFetch(url, isProxyToBlame ? { ...options, tunnelMs: CONNECT_MS } : options);
  certificatesLoadedAt = 0;
  return response;
}

function proxySettings({ hostname, protocol }: URL, readSettings: () => HttpSettings): ProxySettings {
  // Plain HTTP is only used for this computer, and never goes through a proxy.
  if (protocol === 'http:') return { configured: false };
  const http = readSettings();
  const { env } = process;
  const exceptions = [...(http.get<string[]>('noProxy') ?? []), ...(env.no_proxy ?? env.NO_PROXY ?? '').split(',')];
  const excepted = (rule: string) =>
    rule.trim() === '*' || `.${hostname}`.endsWith(`.${rule.trim().replace(/^\.|:\d+$/g, '')}`);
  // VS Code never uses a proxy for these two host names.
  const direct = ['localhost', '127.0.0.1'].includes(hostname) || exceptions.some(excepted);
  return {
    configured:
      !direct && !!(http.get('proxy') || env.https_proxy || env.HTTPS_PROXY || env.http_proxy || env.HTTP_PROXY),
    electronFetch: !!process.versions.electron && !!http.get('electronFetch'),
  };
}

export function editorNetwork(readSettings: () => HttpSettings): Pick<Network, 'fetch' | 'proxy'> {
  const proxy = (url: URL) => proxySettings(url, readSettings);
  const send: Fetch = (url, options) => {
    const { configured, electronFetch } = proxy(new URL(url));
    if (!electronFetch) return configured ? sendThroughProxy(url, options) : nodeFetch(url, options);
    // Only VS Code's own fetch can pass a proxy that requires Windows authentication. It has no `ca` option.
    const { method, body, signal, redirect } = options;
    // By default, fetch sends "accept-language: *", which some servers reject.
    return fetch(url, { method, body, signal, redirect, headers: { 'accept-language': 'en', ...options.headers } });
  };
  return { fetch: send, proxy };
}

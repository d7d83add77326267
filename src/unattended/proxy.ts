// Sends a request directly, or through the proxy in the usual variables.
import type { Dispatcher } from 'undici';
import { usageError } from '../base/command-error.ts';
import type { Fetch } from '../http/network.ts';
import { nodeFetch } from '../http/node-fetch.ts';
import { toResponse } from '../http/raw-response.ts';
import { isLoopback } from '../servers/address.ts';

function variable(env: NodeJS.ProcessEnv, name: string): string {
  return env[name.toLowerCase()]?.trim() || env[name]?.trim() || '';
}

function proxyIn(env: NodeJS.ProcessEnv, name: string): string {
  const value = variable(env, name);
  if (!value) return '';
  const address = value.includes('://') ? value : `http://${value}`;
  if (URL.canParse(address) && /^https?:/i.test(address)) return address;
  // The value is not repeated, as it can hold a password.
  throw usageError(`${name} is not the address of an HTTP proxy. Write it like http://proxy.example.com:3128.`);
}

export function fetchFor(env: NodeJS.ProcessEnv): Fetch {
  const proxies = {
    httpProxy: proxyIn(env, 'HTTP_PROXY'),
    httpsProxy: proxyIn(env, 'HTTPS_PROXY'),
    noProxy: variable(env, 'NO_PROXY'),
  };
  // undici takes longer to load than a request does, so a call without a proxy does without it.
  if (!proxies.httpProxy && !proxies.httpsProxy) return nodeFetch;

  const agents = new Map<string[] | undefined, Dispatcher>();
  return async (url, options) => {
    const { protocol, hostname } = new URL(url);
    // A proxy would get the secret unencrypted, and could not reach this computer's server anyway.
    if (protocol === 'http:' && isLoopback(hostname)) return nodeFetch(url, options);
    const { EnvHttpProxyAgent, request } = await import('undici');
    const { method, headers, body, signal, ca } = options;
    const dispatcher =
      agents.get(ca) ?? new EnvHttpProxyAgent({ ...proxies, connect: { ca }, requestTls: { ca }, proxyTunnel: false });
    agents.set(ca, dispatcher);
    // The caller has time limits of its own.
    const reply = await request(url, { dispatcher, method, headers, body, signal, headersTimeout: 0, bodyTimeout: 0 });
    return toResponse(
      { status: reply.statusCode, reason: reply.statusText, headers: reply.headers, body: reply.body },
      options,
    );
  };
}

// Sends a request directly or through a proxy. The usual proxy variables are interpreted as curl interprets them.
import { Agent } from 'node:https';
import { BlockList, isIP } from 'node:net';
import { Failure } from '../../core/base/failure.ts';
import type { NamedProxy } from '../../core/http/network-failure.ts';
import { CONNECT_MS, type Fetch } from '../../core/http/network.ts';
import { nodeFetch } from '../../core/http/node-fetch.ts';
import { TunnelAgent } from './tunnel.ts';

/** Reads a proxy variable. The lowercase name takes precedence, and an empty variable counts as unset. */
function variableIn(env: NodeJS.ProcessEnv, name: string): { variable: string; value: string } | undefined {
  const variable = [name.toLowerCase(), name].find((each) => env[each]?.trim());
  return variable ? { variable, value: env[variable]?.trim() ?? '' } : undefined;
}

function unusable(problem: string): Failure {
  const failure = new Failure('input', problem, 'Nothing was sent.');
  failure.unsent = true;
  return failure;
}

/**
 * Returns the configured proxy. HTTP_PROXY is ignored, because every request that leaves this computer uses HTTPS.
 * Messages never repeat the variable's value.
 */
export function proxyIn(env: NodeJS.ProcessEnv): NamedProxy | undefined {
  const found = variableIn(env, 'HTTPS_PROXY') ?? variableIn(env, 'ALL_PROXY');
  if (!found) return undefined;
  const { variable, value } = found;
  const address = value.includes('://') ? value : `http://${value}`;
  if (/^socks/i.test(value) && address === value)
    throw unusable(
      `${variable} names a SOCKS proxy, which the command cannot use. Name an HTTP proxy in HTTPS_PROXY, or add the server to NO_PROXY.`,
    );
  if (/:\/\/[^@]*[#/?\\].*@/.test(address))
    throw unusable(
      `The user or password in ${variable} has a "#", "/", "?" or "\\". Write those as %23, %2F, %3F and %5C.`,
    );
  if (!URL.canParse(address) || !/^https?:/i.test(address))
    throw unusable(`${variable} is not the URL of an HTTP proxy. Write it like http://proxy.example.com:3128.`);
  const url = new URL(address);
  // The URL parser drops port 80, so only the original text shows whether a port was given.
  const hasPort = /:\/\/[^/?#]*:\d+([/?#]|$)/.test(address);
  if (url.protocol === 'http:' && !hasPort) url.port = '1080';
  return { variable, url };
}

function isInRange(host: string, range: string): boolean {
  const [network = '', bits] = range.replace(/[[\]]/g, '').split('/');
  const version = isIP(network);
  const maxBits = version === 4 ? 32 : 128;
  if (!version || version !== isIP(host) || !/^\d+$/.test(bits ?? '0') || Number(bits) > maxBits) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(network, Number(bits ?? maxBits), family);
  return list.check(host, family);
}

/**
 * Returns true if NO_PROXY matches the URL. In addition to curl's syntax, a rule can start with `*.` or end with a
 * port.
 */
export function skipsProxy({ hostname, port }: URL, env: NodeJS.ProcessEnv): boolean {
  const rules = variableIn(env, 'NO_PROXY')?.value.toLowerCase() ?? '';
  const host = hostname.replace(/^\[|\]$|\.$/g, '');
  const matches = (rule: string) => {
    const name = rule.replace(new RegExp(`^\\*?\\.|\\.$|(?<!:.*):${port || 443}$`, 'g'), '');
    return isIP(host) ? isInRange(host, name) : !!name && `.${host}`.endsWith(`.${name}`);
  };
  return rules === '*' || rules.split(/[\s,]+/).some(matches);
}

/** Builds the fetch function for a job. An invalid proxy setting fails only the calls that would use the proxy. */
export function fetchFor(env: NodeJS.ProcessEnv): Fetch {
  // Use a separate agent, because with NODE_USE_ENV_PROXY the global agent would choose a proxy by its own rules.
  const direct = new Agent({ keepAlive: true });
  let tunnel: Agent | undefined;
  return async (url, options) => {
    const needsNone = url.startsWith('http:') || skipsProxy(new URL(url), env);
    const proxy = needsNone ? undefined : proxyIn(env);
    if (!proxy) return await nodeFetch(url, options, direct);
    tunnel ??= new TunnelAgent(proxy);
    return await nodeFetch(url, { ...options, tunnelMs: CONNECT_MS }, tunnel);
  };
}

/** Returns a hint for a user who has configured a proxy in a place that the command does not read. */
export function proxyHint(env: NodeJS.ProcessEnv, isInSettings: boolean): string | undefined {
  const ignored = isInSettings ? 'http.proxy in the settings file' : variableIn(env, 'HTTP_PROXY')?.variable;
  return ignored && `${ignored} is ignored. The command uses only HTTPS_PROXY.`;
}

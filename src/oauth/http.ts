import { type Clock, within } from '../base/clock.ts';
import { cancelled, Failure, isFailure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { type Authorities, loadAuthorities } from './authorities.ts';
import { networkFailure } from './network-failure.ts';
import type { OAuthServer } from './oauth-server.ts';

const MAX_REPLY_BYTES = 1 << 20;

export interface ProxySettings {
  /** A proxy is named in the settings or the environment. The operating system can have one even so. */
  configured: boolean;
  /** With `http.proxySupport: "on"`, VS Code sends a request that has its own dispatcher past the proxy. */
  skippedByDispatcher: boolean;
}

export interface Network {
  fetch: (url: string, init: RequestInit) => Promise<Response>;
  proxy: (url: URL) => ProxySettings;
  clock: Clock;
  log: Log;
}

export interface Request {
  method: string;
  headers: Record<string, string>;
  body?: string;
  /** Aborts when the user cancels. */
  signal?: AbortSignal;
}

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
}

async function readBody(response: Response, { name, section }: OAuthServer): Promise<string> {
  const tooLarge = () =>
    new Failure('reply', `${name} sent a reply over 1 MB. Check ${section}.serverUrl and ${section}.endpoints.`);
  if (Number(response.headers.get('content-length')) > MAX_REPLY_BYTES) throw tooLarge();
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

async function exchange(
  network: Network,
  server: OAuthServer,
  url: URL,
  request: Request,
  authorities?: Authorities,
): Promise<Reply> {
  try {
    const response = await network.fetch(url.href, {
      ...request,
      // Requests are minutes apart, so a kept connection would only be an idle socket.
      headers: { ...request.headers, connection: 'close' },
      // A redirect would carry the secrets along. With 'manual', VS Code would ignore http.electronFetch.
      redirect: 'error',
      ...(authorities && ({ dispatcher: authorities.dispatcher } as RequestInit)),
    });
    network.log.debug(`${request.method} ${url.origin}${url.pathname}: ${response.status}`);
    return { status: response.status, headers: response.headers, text: await readBody(response, server) };
  } catch (error) {
    throw error instanceof Failure ? error : networkFailure(error, url, server, authorities?.hasRoot === false);
  }
}

/**
 * Trusts `caFile` as well as VS Code's own authorities. Those cannot be listed in every version, so the two sets are
 * tried in turn. That is safe: a certificate fails before any of the request is sent.
 */
async function exchangeWithCaFile(network: Network, server: OAuthServer, url: URL, request: Request): Promise<Reply> {
  const authorities = await loadAuthorities(server);
  const { configured, skippedByDispatcher } = network.proxy(url);
  const order = authorities.unneeded || skippedByDispatcher ? [false, true] : [true, false];
  let reason: unknown;
  for (const useFile of order) {
    if (useFile && skippedByDispatcher) {
      const conflict = `While http.proxySupport is "on", VS Code cannot use a proxy together with ${server.section}.caFile.`;
      if (configured)
        throw new Failure(
          'proxy',
          `${server.name} was not reached. ${conflict} Set http.proxySupport to "override", its default.`,
        );
      network.log.warn(`${conflict} Connecting to ${server.name} directly.`);
    }
    try {
      const reply = await exchange(network, server, url, request, useFile ? authorities : undefined);
      authorities.unneeded = !useFile;
      return reply;
    } catch (error) {
      if (!isFailure(error, 'certificate')) throw error;
      if (useFile) reason = error;
    }
  }
  throw reason;
}

/** One request and its whole reply, within `ms`. */
export async function send(
  network: Network,
  server: OAuthServer,
  url: string,
  request: Request,
  ms: number,
): Promise<Reply> {
  const abort = new AbortController();
  const signal = request.signal ? AbortSignal.any([abort.signal, request.signal]) : abort.signal;
  const late = () =>
    new Failure('network', `${server.name} did not answer in time. Check your network, then try again.`);
  try {
    const reply = (server.caFile ? exchangeWithCaFile : exchange)(network, server, new URL(url), {
      ...request,
      signal,
    });
    return await within(network.clock, ms, reply, late);
  } catch (error) {
    abort.abort();
    throw request.signal?.aborted ? cancelled() : error;
  }
}

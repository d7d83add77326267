import { type Clock, within } from '../base/clock.ts';
import { Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { trustingAgent } from './authorities.ts';
import { networkFailure } from './network-failure.ts';
import type { OAuthServer } from './oauth-server.ts';

const MAX_REPLY_BYTES = 1 << 20;

export interface Network {
  fetch: (url: string, init: RequestInit) => Promise<Response>;
  clock: Clock;
  log: Log;
}

export interface Request {
  method: string;
  headers: Record<string, string>;
  body?: string;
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

/** One request and its whole reply, within `ms`. It follows no redirect, which would carry the secrets along. */
export async function send(
  network: Network,
  server: OAuthServer,
  url: string,
  request: Request,
  ms: number,
): Promise<Reply> {
  const address = new URL(url);
  const abort = new AbortController();
  const exchange = async (): Promise<Reply> => {
    const response = await network.fetch(url, {
      ...request,
      // Requests are minutes apart, so a kept connection would only be an idle socket.
      headers: { ...request.headers, connection: 'close' },
      redirect: 'manual',
      signal: abort.signal,
      ...(server.caFile && ({ dispatcher: await trustingAgent(server) } as RequestInit)),
    });
    network.log.debug(`${request.method} ${address.origin}${address.pathname}: ${response.status}`);
    return { status: response.status, headers: response.headers, text: await readBody(response, server) };
  };
  const late = () =>
    new Failure('network', `${server.name} did not answer in time. Check your network, then try again.`);
  try {
    return await within(network.clock, ms, exchange(), late);
  } catch (error) {
    abort.abort();
    throw error instanceof Failure ? error : networkFailure(error, address, server);
  }
}

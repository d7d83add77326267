// One try of an API request.
import { within } from '../base/clock.ts';
import { Failure } from '../base/failure.ts';
import type { Network, Peer } from '../http/network.ts';
import { open } from '../http/request.ts';
import { namedApis } from '../servers/apis.ts';
import type { Server } from '../servers/server.ts';
import { type ApiRequest, timeoutMs } from './request.ts';
import type { ApiResponse } from './response.ts';

export interface Destination {
  url: URL;
  server: Server;
  token: string;
}

function peerAt({ host }: URL, server: Server): Peer {
  const { section, caFile } = server;
  return { name: `the API at ${host}`, section, caFile, addressSetting: namedApis(server).size ? 'apis' : 'serverUrl' };
}

function headersFor(request: ApiRequest, token: string): Record<string, string> {
  // Uncompressed, so that the bytes and their count are the server's own.
  const headers = new Headers({ accept: 'application/json, */*', 'accept-encoding': 'identity' });
  for (const [name] of request.headers) headers.delete(name);
  // Each character of a value is sent as one byte, so this makes it UTF-8.
  for (const [name, value] of request.headers) headers.append(name, Buffer.from(value).toString('latin1'));
  headers.set('authorization', `Bearer ${token}`);
  return Object.fromEntries(headers);
}

/** Resolves when the reply begins, whatever its status. */
export async function sendOnce(
  request: ApiRequest,
  { url, server, token }: Destination,
  network: Network,
  signal?: AbortSignal,
): Promise<ApiResponse> {
  const peer = peerAt(url, server);
  const opening = open(network, peer, url, {
    method: request.method,
    headers: headersFor(request, token),
    body: request.body.length ? request.body : undefined,
    signal,
    // With 'manual', VS Code would ignore http.electronFetch.
    redirect: network.proxy(url).electronFetch ? 'error' : 'manual',
  });
  const seconds = Math.round(timeoutMs(request) / 1000);
  const late = () =>
    new Failure('unavailable', `No answer came from ${peer.name} within ${seconds} s. Try again later.`);
  return { response: await within(network.clock, timeoutMs(request), opening, late), url, peer };
}

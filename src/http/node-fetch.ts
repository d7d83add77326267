// A fetch on node:http, for API calls. VS Code's own fetch accepts half a gzip stream, can hang on a reply that has no
// length, and gives up after 300 s. VS Code gives node:http its proxy and the system's certificates too.
import { type ClientRequest, type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { FetchOptions, HttpResponse } from './network.ts';
import { toResponse } from './raw-response.ts';

const CONNECT_MS = 10_000;

/** Without this, a server that cannot be reached would look like one that got the request and is silent. */
function limitConnecting(request: ClientRequest): void {
  request.once('socket', (socket) => {
    if (!socket.connecting) return;
    const tooSlow = Object.assign(new Error('The connection timed out.'), { code: 'CONNECT_TIMEOUT' });
    const timer = setTimeout(() => request.destroy(tooSlow), CONNECT_MS);
    for (const event of ['connect', 'close']) socket.once(event, () => clearTimeout(timer));
  });
}

export async function nodeFetch(url: string, options: FetchOptions): Promise<HttpResponse> {
  const { method, body, signal, ca } = options;
  const isHttps = url.startsWith('https:');
  const headers = {
    // VS Code's proxy agent closes each connection unless the request asks to keep it.
    connection: 'keep-alive',
    // Node would send the body of a DELETE with no length at all.
    ...(body !== undefined && { 'content-length': String(Buffer.byteLength(body)) }),
    ...options.headers,
  };
  const reply = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = (isHttps ? httpsRequest : httpRequest)(
      url,
      { method, headers, signal, ...(ca && { ca }) },
      resolve,
    );
    limitConnecting(request);
    request.on('error', reject).end(body);
  });
  const status = reply.statusCode ?? 0;
  // When a proxy refuses the tunnel, VS Code passes its answer on as if the server had sent it.
  if (isHttps && !('encrypted' in reply.socket)) {
    reply.destroy();
    throw new Error(`Proxy response (${status})`);
  }
  return toResponse(
    { status, reason: reply.statusMessage ?? '', headers: reply.headersDistinct, body: reply },
    options,
  );
}

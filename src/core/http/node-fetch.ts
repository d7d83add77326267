// Every request goes out through node:http, to which VS Code gives its proxy and the system's certificates. VS Code's
// own fetch accepts half a gzip stream, can hang on a reply that has no length, gives up after 300 s, and reconnects
// without end to a proxy that hangs up.
import { type Agent, type ClientRequest, type IncomingMessage, request as httpRequest } from 'node:http';
import type { StartRequest } from './https.ts';
import { toResponse } from './incoming.ts';
import type { FetchOptions, HttpResponse } from './network.ts';

export const CONNECT_MS = 10_000;

/** Without this, a server that cannot be reached would look like one that got the request and is silent. */
function limitConnecting(request: ClientRequest): void {
  request.once('socket', (socket) => {
    if (!socket.connecting) return;
    const tooSlow = Object.assign(new Error('The connection timed out.'), { code: 'CONNECT_TIMEOUT' });
    const timer = setTimeout(() => request.destroy(tooSlow), CONNECT_MS);
    for (const event of ['connect', 'close']) socket.once(event, () => clearTimeout(timer));
  });
}

/** A reply with neither a length nor chunks ends with its connection. Node takes a reset for such an end. */
function failOnReset(request: ClientRequest, reply: IncomingMessage): void {
  const { socket, headers } = reply;
  if (headers['content-length'] !== undefined || /chunked/i.test(headers['transfer-encoding'] ?? '')) return;
  request.once('error', (error) => reply.destroy(error));
  // A reset that arrives together with the last bytes is reported as a plain end. Only then is the peer's address gone.
  socket.prependOnceListener('end', () => {
    if (socket.localAddress !== undefined && socket.remoteAddress === undefined) reply.destroy(new Error('reset'));
  });
}

function sendRequest(url: string, options: FetchOptions, start: StartRequest): Promise<IncomingMessage> {
  const { method, body, signal, ca } = options;
  const headers = {
    // VS Code's proxy agent closes each connection unless the request asks to keep it.
    connection: 'keep-alive',
    // Node would send the body of a DELETE with no length at all.
    ...(body !== undefined && { 'content-length': String(Buffer.byteLength(body)) }),
    ...options.headers,
  };
  return new Promise((resolve, reject) => {
    const request = start(url, { method, headers, signal, ...(ca && { ca }) });
    request.once('response', (reply) => {
      failOnReset(request, reply);
      resolve(reply);
    });
    limitConnecting(request);
    request.on('error', reject).end(body);
  });
}

/** An `agent` opens the connection, such as through a proxy. */
export async function nodeFetch(url: string, options: FetchOptions, agent?: Agent): Promise<HttpResponse> {
  const send = (start: StartRequest) => sendRequest(url, options, start);
  // Loading TLS takes a third as long as Node's own start, so plain HTTP does without it.
  const reply = url.startsWith('https:')
    ? await (await import('./https.ts')).sendOverTls(url, send, agent)
    : await send(httpRequest);
  const status = reply.statusCode ?? 0;
  // When a proxy refuses the tunnel, VS Code passes its answer on as if the server had sent it.
  if (url.startsWith('https:') && !('encrypted' in reply.socket)) {
    reply.destroy();
    throw new Error(`Proxy response (${status})`);
  }
  return toResponse(reply, options);
}

// Every request goes out through node:http, to which VS Code gives its proxy and the system's certificates. VS Code's
// own fetch accepts half a gzip stream, can hang on a reply that has no length, gives up after 300 s, and reconnects
// without end to a proxy that hangs up.
import { Agent, ClientRequest, type IncomingMessage } from 'node:http';
import type { Agent as HttpsAgent } from 'node:https';
import { urlToHttpOptions } from 'node:url';
import { systemClock } from '../base/clock.ts';
import { sendOverTls } from './https.ts';
import { toResponse } from './incoming.ts';
import {
  CONNECT_MS,
  NO_SOCKET,
  ProxyStatusError,
  transportError,
  UnsentError,
  type FetchOptions,
  type HttpResponse,
  type Transport,
} from './network.ts';

const DEFAULT_READY_MS = 60_000;

const directAgent = new Agent({ keepAlive: true });

/** Plain HTTP goes only to this computer. `http.request` and the shared agent could hand its secrets to a proxy. */
function plainTransport(url: string): Transport {
  return {
    start: (options) => new ClientRequest({ ...urlToHttpOptions(new URL(url)), ...options, agent: directAgent }),
    whenReady: (socket, done) => (socket.connecting ? socket.once('connect', () => done()) : done()),
  };
}

/** A reply with neither a length nor chunks ends with its connection. Node takes a reset for such an end. */
function failOnReset(request: ClientRequest, incoming: IncomingMessage): void {
  const { socket, headers } = incoming;
  if (headers['content-length'] !== undefined || /chunked/i.test(headers['transfer-encoding'] ?? '')) return;
  request.once('error', (error) => incoming.destroy(error));
  // A reset that arrives together with the last bytes is reported as a plain end. Only then is the peer's address gone.
  socket.prependOnceListener('end', () => {
    if (socket.localAddress !== undefined && socket.remoteAddress === undefined) incoming.destroy(new Error('reset'));
  });
}

/** The request is held back until its connection is ready. So for every failure, it is known whether any of it has left. */
async function sendRequest(options: FetchOptions, transport: Transport): Promise<HttpResponse> {
  const { method, body, signal, readyMs = DEFAULT_READY_MS, tunnelMs } = options;
  const headers = {
    // VS Code's proxy agent closes each connection unless the request asks to keep it.
    connection: 'keep-alive',
    // Node would send the body of a DELETE with no length at all.
    ...(body !== undefined && { 'content-length': String(Buffer.byteLength(body)) }),
    ...options.headers,
  };
  const request = transport.start({ method, headers, signal });
  // Node would keep the connection if the response says "keep-alive", although the server closes it as it was asked to.
  if (headers.connection === 'close') request.shouldKeepAlive = false;
  const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
    let proxyError: Error | undefined;
    const deadline = systemClock.steady() + readyMs;
    let timer: NodeJS.Timeout | undefined;
    const failAfter = (ms: number, code: string) => {
      clearTimeout(timer);
      timer = setTimeout(() => fail(transportError(code)), Math.max(1, Math.min(ms, deadline - systemClock.steady())));
    };
    failAfter(tunnelMs ?? readyMs, tunnelMs ? 'PROXY_TIMEOUT' : NO_SOCKET);
    const fail = (error: Error) => {
      clearTimeout(timer);
      if (proxyError) error.cause ??= proxyError;
      reject(request.writableEnded ? error : new UnsentError(error));
      request.destroy();
    };
    const send = () => {
      clearTimeout(timer);
      request.end(body);
    };
    request.on('error', fail);
    // VS Code's proxy agent reports the real error here, and then fails with a general one.
    request.on('proxy', (event: { error?: Error }) => (proxyError = event.error ?? proxyError));
    request.once('socket', (socket) => {
      failAfter(CONNECT_MS, 'CONNECT_TIMEOUT');
      transport.whenReady(socket, (error) => (error ? fail(error) : send()));
    });
    request.once('response', (incoming) => {
      clearTimeout(timer);
      // When a proxy refuses the tunnel, VS Code passes its answer on as if the server had sent it.
      const isFromProxy = request.protocol === 'https:' && !('encrypted' in incoming.socket);
      // From here on, whoever reads the body hears of errors. Without a listener, Node would also crash.
      request.off('error', fail).on('error', () => undefined);
      incoming.on('error', () => undefined);
      if (isFromProxy) return fail(new ProxyStatusError(incoming.statusCode ?? 0));
      failOnReset(request, incoming);
      resolve(incoming);
    });
  });
  return toResponse(request, incoming, options);
}

/** An `agent` opens the connections for HTTPS, in place of the shared one. */
export async function nodeFetch(url: string, options: FetchOptions, agent?: HttpsAgent): Promise<HttpResponse> {
  const send = (transport: Transport) => sendRequest(options, transport);
  return url.startsWith('https:') ? sendOverTls(url, options.ca, send, agent) : send(plainTransport(url));
}

// Implements fetch on node:http, to which VS Code adds its proxy and the system's certificates. VS Code's own fetch is
// not used, because it accepts a truncated gzip stream, can hang on a response without a length, gives up after 300
// seconds, and reconnects endlessly to a proxy that closes the connection.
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

/**
 * Returns the transport for plain HTTP, which is only used for this computer. It avoids `http.request` and the shared
 * agent, which could send secrets to a proxy.
 */
function plainTransport(url: string): Transport {
  return {
    start: (options) => new ClientRequest({ ...urlToHttpOptions(new URL(url)), ...options, agent: directAgent }),
    whenReady: (socket, done) => (socket.connecting ? socket.once('connect', () => done()) : done()),
  };
}

/**
 * Makes a connection reset fail the response. A response with neither a length nor chunks ends when its connection
 * does, and Node treats a reset as a normal end.
 */
function failOnReset(request: ClientRequest, incoming: IncomingMessage): void {
  const { socket, headers } = incoming;
  if (headers['content-length'] !== undefined || /chunked/i.test(headers['transfer-encoding'] ?? '')) return;
  request.once('error', (error) => incoming.destroy(error));
  // A reset that arrives together with the last bytes is reported as a normal end. It can be recognized because the
  // peer's address is then unavailable.
  socket.prependOnceListener('end', () => {
    if (socket.localAddress !== undefined && socket.remoteAddress === undefined) incoming.destroy(new Error('reset'));
  });
}

/**
 * Sends the request only after its connection is ready, so that for every failure it is known whether anything was
 * sent.
 */
async function sendRequest(options: FetchOptions, transport: Transport): Promise<HttpResponse> {
  const { method, body, signal, readyMs = DEFAULT_READY_MS, tunnelMs } = options;
  const headers = {
    // VS Code's proxy agent closes each connection unless the request has this header.
    connection: 'keep-alive',
    // Without this header, Node would send the body of a DELETE with no length.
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
    // VS Code's proxy agent reports the specific error in this event, and then fails with a generic error.
    request.on('proxy', (event: { error?: Error }) => (proxyError = event.error ?? proxyError));
    request.once('socket', (socket) => {
      failAfter(CONNECT_MS, 'CONNECT_TIMEOUT');
      transport.whenReady(socket, (error) => (error ? fail(error) : send()));
    });
    request.once('response', (incoming) => {
      clearTimeout(timer);
      // When a proxy rejects the tunnel, VS Code passes the proxy's response on as if the server had sent it.
      const isFromProxy = request.protocol === 'https:' && !('encrypted' in incoming.socket);
      // From now on, errors go to the reader of the body. The empty listener prevents Node from crashing on them.
      request.off('error', fail).on('error', () => undefined);
      incoming.on('error', () => undefined);
      if (isFromProxy) return fail(new ProxyStatusError(incoming.statusCode ?? 0));
      failOnReset(request, incoming);
      resolve(incoming);
    });
  });
  return toResponse(request, incoming, options);
}

/** Sends a request. If `agent` is given, it opens the HTTPS connections instead of the shared agent. */
export async function nodeFetch(url: string, options: FetchOptions, agent?: HttpsAgent): Promise<HttpResponse> {
  const send = (transport: Transport) => sendRequest(options, transport);
  return url.startsWith('https:') ? sendOverTls(url, options.ca, send, agent) : send(plainTransport(url));
}

import { once } from 'node:events';
import { type IncomingMessage, request as httpRequest } from 'node:http';
import { Agent, request as httpsRequest, type RequestOptions } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { Duplex } from 'node:stream';
import { connect, type ConnectionOptions } from 'node:tls';
import { type NamedProxy, TunnelError } from '../../core/http/network-failure.ts';
import { CONNECT_MS } from '../../core/http/network.ts';

/** Rejects with a `TunnelError`. */
async function openTunnel(proxy: NamedProxy, { host, port, ca }: RequestOptions): Promise<Duplex> {
  const { origin, protocol, username, password } = proxy.url;
  const path = `${isIP(host ?? '') === 6 ? `[${host}]` : host}:${port}`;
  const login = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64');
  const headers = { host: path, ...((username || password) && { 'proxy-authorization': `Basic ${login}` }) };
  const options = { method: 'CONNECT', path, headers, agent: false, ca, rejectUnauthorized: true };
  const request = (protocol === 'https:' ? httpsRequest : httpRequest)(origin, options);
  // The request that waits for the tunnel has given up by then.
  request.setTimeout(2 * CONNECT_MS, () => request.destroy()).end();
  const [{ statusCode = 0 }, socket] = (await once(request, 'connect').catch((error: unknown) => {
    throw new TunnelError(proxy, error);
  })) as [IncomingMessage, Socket];
  if (statusCode < 300) return socket.setTimeout(0);
  socket.on('error', () => undefined).destroy();
  throw new TunnelError(proxy, statusCode);
}

/** Connects node:https through a proxy. The request itself then goes as it does without one. */
export class TunnelAgent extends Agent {
  constructor(private readonly proxy: NamedProxy) {
    super({ keepAlive: true });
  }

  override createConnection(options: RequestOptions, done?: (error: Error | null, socket: Duplex) => void): undefined {
    openTunnel(this.proxy, options).then(
      (socket) => done?.(null, connect({ ...(options as ConnectionOptions), socket })),
      (error: Error) => (done as (error: Error) => void)(error),
    );
  }
}

import { Agent, type RequestOptions } from 'node:https';
import { isIP } from 'node:net';
import { unescape } from 'node:querystring';
import type { Duplex } from 'node:stream';
import { connect, type ConnectionOptions } from 'node:tls';
import { Client } from 'undici';
import { type NamedProxy, TunnelError } from '../../core/http/network-failure.ts';

/** The proxy needs this long at most to reach the server. */
const TUNNEL_MS = 30_000;

/** Rejects with a `TunnelError`. undici's own ProxyAgent does not say whether a failure came before the tunnel or after. */
async function openTunnel(
  proxy: NamedProxy,
  host: string,
  port: RequestOptions['port'],
  ca: RequestOptions['ca'],
): Promise<Duplex> {
  const { origin, username, password } = proxy.url;
  const path = `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
  const login = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64');
  const headers = { host: path, ...((username || password) && { 'proxy-authorization': `Basic ${login}` }) };
  const client = new Client(origin, { connect: { ca }, headersTimeout: TUNNEL_MS });
  const { statusCode, socket } = await client.connect({ path, headers }).catch((error: unknown) => {
    void client.destroy();
    throw new TunnelError(proxy, error);
  });
  if (statusCode < 300) return socket;
  socket.on('error', () => undefined).destroy();
  throw new TunnelError(proxy, statusCode);
}

/** Connects node:https through a proxy. The request itself then goes as it does without one. */
export class TunnelAgent extends Agent {
  constructor(private readonly proxy: NamedProxy) {
    super({ keepAlive: true });
  }

  override createConnection(options: RequestOptions, done?: (error: Error | null, socket: Duplex) => void): undefined {
    openTunnel(this.proxy, options.host ?? '', options.port, options.ca).then(
      (socket) => done?.(null, connect({ ...(options as ConnectionOptions), socket })),
      (error: Error) => (done as (error: Error) => void)(error),
    );
  }
}

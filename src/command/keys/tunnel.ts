// Opens tunnels through the proxy in the command's environment.
import { Agent, type RequestOptions } from 'node:https';
import { isIP } from 'node:net';
import { unescape } from 'node:querystring';
import type { Duplex } from 'node:stream';
import { connect, type ConnectionOptions } from 'node:tls';
import { TunnelError, type NamedProxy } from '../../core/http/network-failure.ts';
import { CONNECT_MS } from '../../core/http/network.ts';

/** Opens a CONNECT tunnel through the proxy. Rejects with a `TunnelError`. */
async function openTunnel(proxy: NamedProxy, { host, port, ca }: RequestOptions): Promise<Duplex> {
  // The build puts undici into a file of its own, so that a call with no proxy does not load it.
  const { Client, buildConnector } = await import('undici');
  const { origin, username, password } = proxy.url;
  const path = `${isIP(host ?? '') === 6 ? `[${host}]` : host}:${port}`;
  const login = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64');
  const headers = { host: path, ...((username || password) && { 'proxy-authorization': `Basic ${login}` }) };

  // These limits never apply in practice, because the request that waits for the tunnel times out earlier.
  const limitMs = 2 * CONNECT_MS;
  const connectToProxy = buildConnector({ ca, rejectUnauthorized: true, timeout: limitMs });
  const client = new Client(origin, {
    // undici would check an HTTPS proxy's certificate against the Host header, which names the server behind it.
    connect: (options, done) => connectToProxy({ ...options, servername: undefined }, done),
    headersTimeout: limitMs,
  });
  const { statusCode, socket } = await client
    .connect({ path, headers })
    .finally(() => client.destroy())
    .catch((error: unknown) => {
      throw new TunnelError(proxy, error);
    });
  if (statusCode < 300) return socket;
  socket.on('error', () => undefined).destroy();
  throw new TunnelError(proxy, statusCode);
}

/** Connects node:https through a proxy. The request itself is then sent in the same way as without a proxy. */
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

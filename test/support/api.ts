// An API for `applixure api` to call. It takes a sandbox's live tokens.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { close, listen } from './sandbox/index.ts';

export const NUMBERS = '{"id":12345678901234567890,"price":1.10}';
export const IMAGE = Buffer.from(Array.from({ length: 300_000 }, (_, at) => (at * 7 + 137) % 256));
export const MEGABYTE = Buffer.alloc(1e6, 'applixure\0');

export async function startApi(sandbox, { name = '127.0.0.1', tls = undefined } = {}) {
  const api = { requests: [], connections: 0 };
  const routes = {
    numbers: (response) => response.setHeader('content-type', 'application/json').end(NUMBERS),
    image: (response) => response.setHeader('content-type', 'image/png').end(IMAGE),
    echo: (response, { method, query, body }) => response.end(JSON.stringify({ method, query, body: `${body}` })),
    away: (response, { query }) => response.writeHead(307, { location: query.to }).end(),
    count: (response, { body }) => setTimeout(() => response.end(`${body.length}\n`), 500),
    reset: (response) => response.destroy(),
    async large(response, { query }) {
      response.setHeader('content-length', query.mb * MEGABYTE.length);
      for (let count = 0; count < query.mb; count++) if (!response.write(MEGABYTE)) await once(response, 'drain');
      response.end();
    },
  };
  const server = (tls ? createTlsServer(tls) : createServer()).on('connection', () => api.connections++);
  server.on('request', async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://host');
    const seen = { method: request.method, query: Object.fromEntries(searchParams), body: await buffer(request) };
    api.requests.push(seen);
    if (!(await sandbox.whoami(request.headers.authorization?.slice(7)))) return response.writeHead(401).end();
    const route = routes[pathname.replace('/v1/', '')];
    return route ? route(response, seen) : response.writeHead(404).end('{"error":"no such path"}');
  });
  const port = await listen(server);
  return Object.assign(api, { port, url: `${tls ? 'https' : 'http'}://${name}:${port}/v1`, stop: () => close(server) });
}

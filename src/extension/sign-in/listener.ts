import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { errorCode, Failure } from '../../core/base/failure.ts';
import { type Callback, MAX_CALLBACK_BYTES, parseCallback } from './callback.ts';

/** The page shows only these fixed texts, so nothing from a request can be injected as markup. */
const PAGES = {
  received: [200, 'You can close this tab', 'VS Code is finishing your sign-in.'],
  refused: [200, 'You are not signed in', 'The sign-in did not succeed. VS Code shows the reason.'],
  foreign: [400, 'This is not the current sign-in', 'Use the newest browser tab, or start again from VS Code.'],
  long: [414, 'This address is too long', 'A callback can be at most 16 KB. Start again from VS Code.'],
  missing: [404, 'Nothing here', 'This address only receives a sign-in for VS Code.'],
} as const;

export type CallbackOutcome = keyof typeof PAGES;
type Offer = (callback: Callback) => CallbackOutcome;

function outcome(request: IncomingMessage, path: string, offer: Offer): CallbackOutcome {
  const address = request.url ?? '';
  if (address.length > MAX_CALLBACK_BYTES) return 'long';
  // If the server answers a consent form with a 307, the callback arrives as a POST. Its body is that form and is not
  // read.
  if (!['GET', 'POST'].includes(request.method ?? '') || address.split(/[?&]/)[0] !== path) return 'missing';
  try {
    return offer(parseCallback(address));
  } catch {
    return 'foreign';
  }
}

function respond(response: ServerResponse, template: string, page: CallbackOutcome): void {
  const [status, title, text] = PAGES[page];
  response.writeHead(status, {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'",
    'cache-control': 'no-store',
    'referrer-policy': 'no-referrer',
    connection: 'close',
  });
  response.end(template.replaceAll('{{page}}', page).replaceAll('{{title}}', title).replaceAll('{{text}}', text));
}

export function portFailure(error: unknown, port: number, section: string): Failure {
  const code = errorCode(error);
  const cause =
    code === 'EADDRINUSE'
      ? "is in use, by another program or another window's sign-in. Close that"
      : `is reserved or blocked (${code}), as Hyper-V and WSL do on Windows. Free it`;
  return new Failure('port', `Port ${port} ${cause}, or register another port and put it in ${section}.redirectUri.`);
}

/** Listens on a loopback redirect URI. Resolves with a function that stops listening. */
export async function listen(uri: string, section: string, template: string, offer: Offer): Promise<() => void> {
  const url = new URL(uri);
  const port = Number(url.port || 80);
  // Browsers may use either IPv4 or IPv6 for `localhost`.
  const addresses = url.hostname === 'localhost' ? ['127.0.0.1', '::1'] : [url.hostname.replace(/[[\]]/g, '')];
  const servers: Server[] = [];
  const close = () => {
    for (const server of servers) {
      server.close();
      // Browsers open spare connections, which must be closed too. The last page has been written by the next turn of
      // the event loop.
      setImmediate(() => server.closeAllConnections());
    }
  };

  for (const address of addresses) {
    // The header limit is higher than the URL limit, because browsers also send the cookies of every other program on
    // localhost.
    const server = createServer({ maxHeaderSize: 4 * MAX_CALLBACK_BYTES }, (request, response) =>
      respond(response, template, outcome(request, url.pathname, offer)),
    );
    try {
      await once(server.listen(port, address), 'listening');
      servers.push(server);
    } catch (error) {
      const noIpv6 = servers.length && ['EADDRNOTAVAIL', 'EAFNOSUPPORT'].includes(errorCode(error));
      if (noIpv6) continue;
      close();
      throw portFailure(error, port, section);
    }
  }
  return close;
}

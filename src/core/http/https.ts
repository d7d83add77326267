// Sends a request over TLS, and checks the certificate itself before sending anything. Node's own check is not enough,
// for two reasons:
// - Other extensions set options on the shared HTTPS agent, and those override the request's options.
// - If a server is named by its IP address, VS Code's proxy agent makes Node check the proxy's name instead.
import { request as httpsRequest, type Agent } from 'node:https';
import type { Socket } from 'node:net';
import { checkServerIdentity, createSecureContext, TLSSocket, type ConnectionOptions } from 'node:tls';
import { digest } from '../base/crypto.ts';
import { errorCode } from '../base/failure.ts';
import { transportError, type Transport } from './network.ts';

const WRONG_NAME = 'ERR_TLS_CERT_ALTNAME_INVALID';
const checkedSockets = new WeakSet<Socket>();
const trustByAuthorities = new WeakMap<string[], ConnectionOptions>();

/**
 * Builds the TLS options for a set of CAs. `sessionIdContext` is part of the connection pool's key, so connections are
 * not shared with other extensions or other CAs.
 */
function trusting(ca: string[] | undefined): ConnectionOptions {
  if (!ca) return { sessionIdContext: 'applixure' };
  // A secure context, unlike the `ca` option, applies even if the shared agent has its own `ca`.
  const options = trustByAuthorities.get(ca) ?? {
    ca,
    secureContext: createSecureContext({ ca }),
    sessionIdContext: digest(ca),
  };
  trustByAuthorities.set(ca, options);
  return options;
}

function certificateError(socket: TLSSocket, host: string): Error | undefined {
  // Node checks the host name only after the certificate chain is valid.
  const code = String(socket.authorizationError);
  if (!socket.authorized && code !== WRONG_NAME) return transportError(code);
  return checkServerIdentity(host, socket.getPeerCertificate());
}

function whenTrusted(socket: Socket, host: string, done: (error?: Error) => void): void {
  // This is not a TLS socket, so the proxy rejected the tunnel. The proxy's response arrives as the request's response.
  if (!(socket instanceof TLSSocket)) return;
  if (checkedSockets.has(socket)) return done();
  const check = () => {
    const error = certificateError(socket, host);
    if (!error) checkedSockets.add(socket);
    done(error);
  };
  const hasShakenHands = socket.authorized || !!socket.authorizationError;
  if (hasShakenHands) check();
  else socket.once('secureConnect', check);
}

function wasComparedWithOtherName(error: unknown, host: string): boolean {
  const { cause } = error as { cause?: { host?: string } };
  return errorCode(cause) === WRONG_NAME && cause?.host !== host;
}

export async function sendOverTls<T>(
  url: string,
  ca: string[] | undefined,
  send: (transport: Transport) => Promise<T>,
  agent?: Agent,
): Promise<T> {
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  // A resumed TLS session presents no certificate to check.
  const tls = { ...trusting(ca), rejectUnauthorized: true, session: undefined, ...(agent && { agent }) };
  const sendWith = (more: ConnectionOptions) =>
    send({
      start: (options) => httpsRequest(url, { ...options, ...tls, ...more }),
      whenReady: (socket, done) => whenTrusted(socket, host, done),
    });
  try {
    return await sendWith({});
  } catch (error) {
    if (!wasComparedWithOtherName(error, host)) throw error;
    // Nothing was sent, so a second attempt is safe. The first attempt leaves out `checkServerIdentity`, because Node
    // does not reuse a connection that has this option.
    return sendWith({ checkServerIdentity: (_name, certificate) => checkServerIdentity(host, certificate) });
  }
}

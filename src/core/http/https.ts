// Sends over TLS, and checks each certificate itself before any of a request is sent. Node's own check is not enough:
// - Other extensions set options on the shared HTTPS agent, and those override a request's.
// - For a server that is named by its IP address, VS Code's proxy agent makes Node check the proxy's name instead.
import { request as httpsRequest, type Agent } from 'node:https';
import type { Socket } from 'node:net';
import { checkServerIdentity, createSecureContext, TLSSocket, type ConnectionOptions } from 'node:tls';
import { digest } from '../base/crypto.ts';
import { errorCode } from '../base/failure.ts';
import { transportError, type Transport } from './network.ts';

const WRONG_NAME = 'ERR_TLS_CERT_ALTNAME_INVALID';
const checkedSockets = new WeakSet<Socket>();
const trustByAuthorities = new WeakMap<string[], ConnectionOptions>();

/** `sessionIdContext` is part of a kept connection's name, so none is shared with other extensions or other authorities. */
function trusting(ca: string[] | undefined): ConnectionOptions {
  if (!ca) return { sessionIdContext: 'applixure' };
  // Unlike `ca`, a context holds even when the shared agent has a `ca` of its own.
  const options = trustByAuthorities.get(ca) ?? {
    ca,
    secureContext: createSecureContext({ ca }),
    sessionIdContext: digest(ca),
  };
  trustByAuthorities.set(ca, options);
  return options;
}

function certificateError(socket: TLSSocket, host: string): Error | undefined {
  // Node looks at the name only once the chain is good.
  const code = String(socket.authorizationError);
  if (!socket.authorized && code !== WRONG_NAME) return transportError(code);
  return checkServerIdentity(host, socket.getPeerCertificate());
}

function whenTrusted(socket: Socket, host: string, done: (error?: Error) => void): void {
  // A proxy that refused the tunnel. Its answer follows by itself.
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
  // A resumed session shows no certificate.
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
    // Nothing was sent, so a second try is safe. Node keeps no connection with this option.
    return sendWith({ checkServerIdentity: (_name, certificate) => checkServerIdentity(host, certificate) });
  }
}

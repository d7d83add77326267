// Sends over TLS. For a server that is named by its IP address, VS Code's proxy agent drops the address, and Node then
// compares the certificate with the proxy's name instead. So such a certificate is checked here.
import type { Agent, ClientRequest } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { isIP } from 'node:net';
import { checkServerIdentity, TLSSocket } from 'node:tls';

export type StartRequest = (url: string, options: RequestOptions) => ClientRequest;

/** Ends the request, before any of it is sent, if Node has accepted a certificate that is not for `address`. */
function requireCertificateFor(address: string, request: ClientRequest): void {
  request.once('socket', (socket) => {
    // A kept connection was checked when it was made.
    if (!(socket instanceof TLSSocket) || socket.authorized) return;
    socket.once('secureConnect', () => {
      if (socket.isSessionReused()) return;
      const mismatch = checkServerIdentity(address, socket.getPeerCertificate());
      if (mismatch) socket.destroy(mismatch);
    });
  });
}

function wasComparedWithOtherName(error: unknown, address: string): boolean {
  const { code, host } = error as { code?: string; host?: string };
  return code === 'ERR_TLS_CERT_ALTNAME_INVALID' && host !== address;
}

export async function sendOverTls<T>(
  url: string,
  send: (start: StartRequest) => Promise<T>,
  agent?: Agent,
): Promise<T> {
  const address = new URL(url).hostname.replace(/^\[|\]$/g, '');
  const sendWith = (more: RequestOptions) =>
    send((_url, options) => {
      const request = httpsRequest(url, { ...options, ...(agent && { agent }), ...more });
      if (isIP(address)) requireCertificateFor(address, request);
      return request;
    });
  try {
    return await sendWith({});
  } catch (error) {
    if (!isIP(address) || !wasComparedWithOtherName(error, address)) throw error;
    // A certificate fails before anything is sent, so a second try is safe. Node keeps no connection with this option.
    return sendWith({ checkServerIdentity: (_name, certificate) => checkServerIdentity(address, certificate) });
  }
}

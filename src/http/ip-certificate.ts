// Checks the certificate of a server that is named by its IP address. VS Code's proxy agent for node:http drops the
// address, and Node then compares the certificate with the proxy's name instead.
import type { ClientRequest } from 'node:http';
import type { RequestOptions } from 'node:https';
import { isIP } from 'node:net';
import { checkServerIdentity, TLSSocket } from 'node:tls';

/** Undefined for a server with a name, and for plain HTTP. */
export function ipAddressIn(url: string): string | undefined {
  const { protocol, hostname } = new URL(url);
  const address = hostname.replace(/^\[|\]$/g, '');
  return protocol === 'https:' && isIP(address) ? address : undefined;
}

/** Ends the request, before any of it is sent, if Node has accepted a certificate that is not for `address`. */
export function requireCertificateFor(address: string, request: ClientRequest): void {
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

export function wasComparedWithOtherName(error: unknown, address: string): boolean {
  const { code, host } = error as { code?: string; host?: string };
  return code === 'ERR_TLS_CERT_ALTNAME_INVALID' && host !== address;
}

/** Only for a second try: Node keeps no connection that was made with this option. */
export function comparingWith(address: string): RequestOptions {
  return { checkServerIdentity: (_name, certificate) => checkServerIdentity(address, certificate) };
}

// Classifies an error from fetch as a proxy, DNS, certificate or connection failure.
import { errorCode, Failure } from '../base/failure.ts';
import { NO_SOCKET, ProxyStatusError, UNEXPECTED_REDIRECT, UnsentError, type Peer } from './network.ts';

type SystemError = Error & { hostname?: string; port?: number; syscall?: string };

const CLIENT_CERTIFICATE = /CERTIFICATE_REQUIRED|ALERT_HANDSHAKE_FAILURE|ALERT_BAD_CERTIFICATE|CLIENT_AUTH_CERT/;
const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|INVALID_(CA|PURPOSE)/;
/** The messages with which VS Code's proxy agents report that no tunnel was opened. */
const NO_TUNNEL = /(^Failed to establish a socket connection to proxies|^Proxy connection ended|^Socks\d proxy)/;
/** The messages with which OpenSSL and BoringSSL report a response that is not TLS. */
const NOT_TLS = /(wrong.version.number|packet.length.too.long)/i;
const NO_NAME = /^ENOTFOUND|^EAI_|NAME_NOT_RESOLVED/;
const NO_CONNECTION = /CONN(ECTION_)?REFUSED|CONNECT_TIMEOUT|TUNNEL|PROXY_CONN/;

/** Returns the error and its causes, outermost first. */
function chain(error: unknown, depth = 5): SystemError[] {
  if (!(error instanceof Error) || depth === 0) return [];
  return [error, ...chain(error instanceof AggregateError ? error.errors[0] : error.cause, depth - 1)];
}

export function urlSetting({ section, urlSetting = 'serverUrl' }: Peer): string {
  return `${section}.${urlSetting}`;
}

/** Returns the names of the settings or variables that configure the proxy and its exceptions. */
function proxySettings({ withoutEditor }: Peer): { address: string; exceptions: string } {
  return withoutEditor
    ? { address: 'HTTPS_PROXY', exceptions: 'NO_PROXY' }
    : { address: 'http.proxy', exceptions: 'http.noProxy' };
}

function certificateAdvice(code: string, server: Peer, caFileLacksRoot: boolean): string {
  const { section, caFile } = server;
  const setting = `${section}.caFile`;
  if (/EXPIRED|NOT_YET|DATE/.test(code))
    return "Check this computer's date, or ask the server's administrator for a new certificate.";
  if (/ALTNAME|COMMON_NAME/.test(code)) return `Use the name on the certificate in ${urlSetting(server)}.`;
  if (code.startsWith('net::')) {
    return `While http.electronFetch is on, ${setting} is not used: add the root certificate to the operating system.`;
  }
  if (caFileLacksRoot) return `The file in ${setting} has no root certificate. Add the root CA's certificate to it.`;
  // The server sent no intermediate certificates, and no trusted CA issued its certificate directly.
  if (code === 'UNABLE_TO_VERIFY_LEAF_SIGNATURE') {
    const cause = caFile ? 'Its chain is incomplete' : 'Its chain is incomplete, or its CA is private';
    return `${cause}: add the intermediate certificate on the server. Or put it and the root certificate in ${setting}.`;
  }
  return caFile
    ? `It was not issued by a CA in ${setting}. Add the root certificate of its CA to that file.`
    : `If a private CA issued it, set ${setting} to that CA's root certificate.`;
}

function inspect(error: unknown) {
  const errors = chain(error);
  const root = errors.at(-1);
  const said = (pattern: RegExp) => errors.map(({ message }) => pattern.exec(message)?.[1]).find(Boolean);
  // With http.electronFetch, the message contains Chromium's error code. For EPROTO, the message contains the TLS
  // reason.
  const chromiumCode = said(/\b(net::ERR_[A-Z_]+)/);
  const tlsReason = errorCode(root) === 'EPROTO' ? said(/SSL routines:[^:]*:([\w /]+)/) : undefined;
  const tlsCode = tlsReason && `ERR_SSL_${tlsReason.toUpperCase().replace(/\W/g, '_')}`;
  const proxyStatus = errors.find((each) => each instanceof ProxyStatusError)?.status;
  return { root, said, proxyStatus, code: chromiumCode ?? tlsCode ?? errorCode(root) };
}

export function networkFailure(error: unknown, url: URL, server: Peer, caFileLacksRoot = false): Failure {
  if (error instanceof Failure) return error;
  const noTunnel = chain(error).find((each) => each instanceof TunnelError);
  if (noTunnel) return tunnelFailure(noTunnel, url, server);
  const cause = inspect(error);
  const { root, said, code } = cause;
  const failure = explain(cause, url, server, caFileLacksRoot);
  const noConnection =
    NO_NAME.test(code) ||
    NO_CONNECTION.test(code) ||
    root?.syscall === 'connect' ||
    failure.kind === 'proxy' ||
    code.includes('UNSAFE_PORT');
  // Electron's fetch does not report whether the request was sent, so that is derived from the kind of error.
  const wasRejected = noConnection || CERTIFICATE.test(code) || !!said(/(before secure TLS)/) || !!said(NOT_TLS);
  failure.unsent = error instanceof UnsentError || wasRejected;
  return noConnection && server.proxyHint ? failure.withAdvice(server.proxyHint) : failure;
}

export interface NamedProxy {
  /** The environment variable that names the proxy, as the user spelled it. */
  variable: string;
  url: URL;
}

/**
 * The error for a proxy that did not open a tunnel, which means that nothing was sent. It names the proxy but never its
 * password.
 */
export class TunnelError extends Error {
  constructor(
    readonly proxy: NamedProxy,
    /** The proxy's HTTP status, or the error that occurred before the proxy responded. */
    readonly outcome: unknown,
  ) {
    super('No tunnel.');
  }
}

function tunnelAdvice(code: string, { variable, url }: NamedProxy): string {
  if (CERTIFICATE.test(code))
    return "Its certificate is not trusted: add its CA to the system's certificates, or to NODE_EXTRA_CA_CERTS.";
  if (NO_NAME.test(code) || NO_CONNECTION.test(code)) return `Check ${variable}, which names ${url.host}.`;
  if (url.protocol === 'https:')
    return `Check ${variable}: most proxies speak plain HTTP, so it must start with http://, also for HTTPS servers.`;
  return `It closed the connection, or did not respond as an HTTP proxy. Check ${variable}, which names ${url.host}.`;
}

function tunnelFailure({ proxy, outcome }: TunnelError, url: URL, server: Peer): Failure {
  const code = typeof outcome === 'number' ? `HTTP ${outcome}` : inspect(outcome).code;
  const advice =
    typeof outcome === 'number'
      ? proxyAdvice(server, outcome, Number(url.port || 443), proxy.variable)
      : tunnelAdvice(code, proxy);
  const problem = `The proxy did not pass the request to ${server.name} (${code}), so nothing was sent.`;
  const failure = new Failure(CERTIFICATE.test(code) ? 'certificate' : 'proxy', problem, advice);
  failure.unsent = true;
  return failure;
}

function explain(cause: ReturnType<typeof inspect>, url: URL, server: Peer, caFileLacksRoot: boolean): Failure {
  const { name } = server;
  const { root, said, proxyStatus, code } = cause;
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));

  // Electron's fetch reports a redirect without an error code.
  if (code === UNEXPECTED_REDIRECT || said(/(unexpected redirect|redirect policy)/)) return redirectFailure(server);
  if (code === NO_SOCKET) {
    const advice = "It may still be loading the system's certificates, so try again.";
    return new Failure('network', `VS Code did not open a connection to ${name} in time.`, advice);
  }
  if (code.includes('UNSAFE_PORT')) {
    const fix = `Correct the port in ${urlSetting(server)}, or have the server use another.`;
    return new Failure('settings', `VS Code, like a browser, blocks port ${port} of ${name}.`, fix);
  }
  if (/HEADERS?_OVERFLOW|HEADERS_TOO_BIG/.test(code)) {
    const fix = 'Ask its administrator to send fewer or smaller headers, such as cookies.';
    return new Failure('oversized', `${name} responded, but the response headers are too large (${code}).`, fix);
  }
  if (CLIENT_CERTIFICATE.test(code)) return clientCertificateFailure(name, code);
  if (CERTIFICATE.test(code)) {
    const fix = certificateAdvice(code, server, caFileLacksRoot);
    return new Failure('certificate', `The certificate of ${name} is not trusted (${code}).`, fix);
  }
  if (proxyStatus) return proxyFailure(server, proxyStatus, port);
  // A failure at a different host or port than the requested one must be a failure to reach the proxy.
  const elsewhere = (root?.hostname ?? url.hostname) !== url.hostname || (root?.port ?? port) !== port;
  if (elsewhere || said(NO_TUNNEL) || /PRX|PROXY|TUNNEL/.test(code)) {
    // VS Code's proxy agents give no error code when the proxy closes the connection.
    const reason = code === 'Error' ? 'it closed the connection' : code;
    return new Failure(
      'proxy',
      `The proxy did not pass the request to ${name} (${reason}).`,
      `Check ${proxySettings(server).address}.`,
    );
  }
  if (said(NOT_TLS)) {
    const fix = `Put its HTTPS port into ${urlSetting(server)}. Only a URL on this computer may start with http://.`;
    return new Failure('certificate', `${name} does not speak HTTPS on port ${port}, and seems to be plain HTTP.`, fix);
  }
  if (code.includes('ERR_SSL')) {
    return new Failure('certificate', `TLS with ${name} failed (${code}).`, `Check the port in ${urlSetting(server)}.`);
  }
  if (NO_NAME.test(code)) {
    const fix = `Check your network or VPN, and the spelling of ${urlSetting(server)}.`;
    return new Failure('dns', `DNS cannot find ${name} (${code}).`, fix);
  }
  // When a TLS 1.3 server requires a client certificate, Node reports only that the connection was closed.
  const closed = url.protocol === 'https:' && /ECONNRESET|EPIPE|UND_ERR_SOCKET/.test(code);
  const hint =
    'If this happens every time, the server requires a client certificate. Client certificates are not supported';
  if (closed && !said(/(before secure TLS)/)) {
    return new Failure(
      'hang-up',
      `${name} closed the connection without responding (${code}).`,
      `Try again. ${hint}: ask its administrator for a URL that does not need one.`,
    );
  }
  const fix = `Check your network, and the host and port in ${urlSetting(server)}, then try again.`;
  return new Failure('network', `Cannot reach ${name} (${code}).`, fix);
}

function proxyAdvice(server: Peer, status: number, port: number, setting = proxySettings(server).address): string {
  const { exceptions } = proxySettings(server);
  if (status === 407 || status === 401) {
    const orWindowsLogin = server.withoutEditor ? '' : '; for Windows (NTLM) login, turn on http.electronFetch';
    return `The proxy requires a user name and password. Check ${setting}${orWindowsLogin}.`;
  }
  if (status >= 500)
    return 'The proxy could not reach the server, which may be down. Check the server URL, or try again later.';
  const address = port === 443 ? 'this server' : `this server or port ${port}, as many proxies allow only port 443`;
  return `Its rules do not allow ${address}. Ask its administrator, or add the server to ${exceptions}.`;
}

export function proxyFailure(server: Peer, status: number, port = 443): Failure {
  const { name } = server;
  const advice = proxyAdvice(server, status, port);
  return new Failure('proxy', `The proxy did not pass the request to ${name} (HTTP ${status}).`, advice);
}

export function clientCertificateFailure(name: string, reason: string): Failure {
  // In TLS 1.2, the same alert is also sent when the two sides have no cipher in common.
  const wants = reason.includes('HANDSHAKE')
    ? 'rejected the TLS handshake, most likely because it requires'
    : 'requires';
  const fix = 'Client certificates are not supported. Ask its administrator for a URL that does not need one.';
  return new Failure('certificate', `${name} ${wants} a client certificate (${reason}).`, fix);
}

export function redirectFailure(server: Peer): Failure {
  const { name, section } = server;
  const settings = server.urlSetting ? urlSetting(server) : `${section}.serverUrl or ${section}.endpoints`;
  const fix = `Log in to your network if it has a login page, or put the final URL in ${settings}.`;
  return new Failure('reply', `${name} responded with a redirect, which is never followed.`, fix);
}

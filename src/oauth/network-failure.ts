import { errorCode, Failure } from '../base/failure.ts';
import type { OAuthServer } from './oauth-server.ts';

type SystemError = Error & { hostname?: string; port?: number };

const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|INVALID_(CA|PURPOSE)/;

/** The error and those behind it, outermost first. */
function chain(error: unknown, depth = 5): SystemError[] {
  if (!(error instanceof Error) || depth === 0) return [];
  return [error, ...chain(error instanceof AggregateError ? error.errors[0] : error.cause, depth - 1)];
}

/** Tells proxy, DNS, certificate and connection failures apart, from what fetch threw. */
export function networkFailure(error: unknown, url: URL, { name, section }: OAuthServer): Failure {
  const errors = chain(error);
  const root = errors.at(-1);
  const code = errorCode(root);
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));

  const tunnel = errors.map((each) => /^Proxy response \((\d+)\)/.exec(each.message)?.[1]).find(Boolean);
  // A failure at another host or port than the one asked for can only be the proxy's.
  const elsewhere = (root?.hostname ?? url.hostname) !== url.hostname || (root?.port ?? port) !== port;

  if (CERTIFICATE.test(code)) {
    const fix = /EXPIRED|NOT_YET/.test(code)
      ? "Check this computer's date, or ask the server's operator to renew it."
      : code.includes('ALTNAME')
        ? `Use the name on the certificate in ${section}.serverUrl.`
        : `If it comes from a private authority, set ${section}.caFile to that authority's certificate.`;
    return new Failure('certificate', `The certificate of ${name} is not trusted (${code}). ${fix}`);
  }
  if (tunnel || elsewhere || code === 'UND_ERR_PRX_TLS') return proxyFailure(name, tunnel ? `HTTP ${tunnel}` : code);
  if (code.startsWith('ERR_SSL')) {
    return new Failure('certificate', `TLS with ${name} failed (${code}). Check the port in ${section}.serverUrl.`);
  }
  if (code === 'ENOTFOUND' || code.startsWith('EAI_')) {
    const fix = `Check your network or VPN, and the spelling of ${section}.serverUrl.`;
    return new Failure('dns', `DNS cannot find ${name} (${code}). ${fix}`);
  }
  return new Failure('network', `Cannot reach ${name} (${code}). Check your network, then try again.`);
}

export function proxyFailure(name: string, reason: string): Failure {
  const fix = "Check http.proxy and the proxy's sign-in.";
  return new Failure('proxy', `The proxy did not pass the request to ${name} (${reason}). ${fix}`);
}

// Normalizes whatever a token endpoint sends into the response that RFC 6749 describes, so that oauth4webapi can
// process it.
import { Failure } from '../base/failure.ts';
import { asText, parseObject, quote } from '../base/text.ts';
import { retryAfterMs } from '../http/headers.ts';
import { clientCertificateFailure, proxyFailure, redirectFailure } from '../http/network-failure.ts';
import type { TextResponse } from '../http/request.ts';
import { tokenLifetime } from './lifetime.ts';
import type { OAuthServer } from './oauth-server.ts';

/** The `error` value for an error response that has no error code. */
export const NO_CODE = 'unspecified';

/** Returns the fields of a JSON or form-encoded body, regardless of its content type. */
export function fieldsOf({ text }: TextResponse): Record<string, unknown> | undefined {
  return parseObject(text) ?? (/^\w+=/.test(text) ? Object.fromEntries(new URLSearchParams(text.trim())) : undefined);
}

function isWebPage({ text, headers }: TextResponse): boolean {
  const html =
    headers.get('content-type')?.includes('html') || /<(!doctype html|html|head|body|title|h1)\b/i.test(text);
  return html && /^\s*</.test(text);
}

/** Returns a failure if the response did not come from a working token endpoint. */
function unreachable(response: TextResponse, server: OAuthServer): Failure | undefined {
  const { status, headers, text } = response;
  const { name, section } = server;
  // The status is checked first, because "invalid_grant" from an overloaded server is not a definite rejection.
  if (status === 408 || status === 429 || status >= 500) {
    return new Failure(
      'unavailable',
      `${name} is unavailable (HTTP ${status}).`,
      'Try again soon.',
      retryAfterMs(headers),
    );
  }
  if (status === 407) return proxyFailure(server, status);
  if (status === 404 || status === 405) {
    const path = new URL(server.endpoints.token).pathname;
    const fix = `Check ${section}.serverUrl. If that is right, set "token" in ${section}.endpoints to the token endpoint's URL.`;
    return new Failure('endpoint', `${name} has no token endpoint at ${path} (HTTP ${status}).`, fix);
  }
  if (status >= 300 && status < 400) return redirectFailure(server);
  // A response without a length ends when its connection closes, so a broken connection leaves incomplete JSON.
  if (status < 300 && /^\s*\{[^}]*$/.test(text))
    return new Failure('network', `The response from ${name} was cut off.`, 'Try again.');
  const page = isWebPage(response);
  if (page && /(SSL|client) certificate/i.test(text)) return clientCertificateFailure(name, `HTTP ${status}`);
  if (page && status === 401) {
    const fix = 'Ask its administrator to let requests to the token endpoint through without that login.';
    return new Failure('reply', `A gateway in front of ${name} responded with its own login page (HTTP 401).`, fix);
  }
  if (page || (status < 300 && text.trim() && !fieldsOf(response))) {
    const fix = `The response may come from a gateway or a network login page. If not, check ${section}.serverUrl and ${section}.endpoints.`;
    return new Failure(
      'reply',
      `${name} sent ${page ? 'a web page' : 'text'} instead of a token (HTTP ${status}).`,
      fix,
    );
  }
  return undefined;
}

/** Returns a standard token response or error response. Throws if the response is neither. */
export function toStandardResponse(response: TextResponse, server: OAuthServer): Response {
  const failure = unreachable(response, server);
  if (failure) throw failure;
  const fields = fieldsOf(response) ?? {};
  const accessToken = asText(fields.access_token);
  if (response.status >= 300 || !accessToken || asText(fields.error)) {
    const error = asText(fields.error) ?? NO_CODE;
    const description = asText(fields.error_description) ?? asText(fields.message);
    return Response.json({ error, error_description: description, http_status: response.status }, { status: 400 });
  }
  // Axway's documentation names the fields `type` and `expires`, and Apigee uses the type "BearerToken".
  const type = asText(fields.token_type) ?? asText(fields.type) ?? 'bearer';
  if (!/^bearer[ _-]?(token)?$/i.test(type)) {
    const problem = `${server.name} sent a token of the type "${quote(type, [accessToken])}", which is not a bearer token.`;
    throw new Failure('reply', problem, `Check the client's registration.`);
  }
  return Response.json({
    access_token: accessToken,
    token_type: 'bearer',
    expires_in: tokenLifetime(fields.expires_in ?? fields.expires, accessToken, response.headers.get('date')),
    refresh_token: asText(fields.refresh_token),
    scope: [fields.scope].flat().filter(asText).join(' '),
    // The ID token is renamed, because the library would otherwise validate it against an issuer, which no vendor
    // documents.
    unverified_id_token: asText(fields.id_token),
  });
}

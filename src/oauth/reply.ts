// The one place that knows how servers bend RFC 6749's replies.
import * as oauth from 'oauth4webapi';
import { Failure } from '../base/failure.ts';
import { asText, parseObject, quote } from '../base/text.ts';
import type { Reply } from './http.ts';
import { proxyFailure } from './network-failure.ts';
import { parseScopes } from './scopes.ts';
import type { OAuthServer } from './oauth-server.ts';

const YEAR_SECONDS = 366 * 24 * 3600;

export interface TokenReply {
  accessToken: string;
  refreshToken?: string;
  idToken?: string;
  /** Absent when the server named none, or one that cannot be believed. */
  lifetimeMs?: number;
  /** Absent when the server did not say. */
  scopes?: string[];
}

/** What was sent, as far as explaining a refusal needs it. */
export interface Sent {
  grant: string;
  withSecret: boolean;
  secrets: readonly string[];
}

/** The fields of a JSON or form-encoded body, whatever its content type claims. */
export function fieldsOf({ text: body }: Reply): Record<string, unknown> {
  return parseObject(body) ?? (/^\w+=/.test(body) ? Object.fromEntries(new URLSearchParams(body.trim())) : {});
}

function lifetimeMs(value: unknown): number | undefined {
  const seconds = typeof value === 'string' || typeof value === 'number' ? Number(value) : NaN;
  return seconds >= 1 && seconds <= YEAR_SECONDS ? seconds * 1000 : undefined;
}

function scopes(value: unknown): string[] | undefined {
  const named = parseScopes([value].flat().filter((scope) => typeof scope === 'string'));
  return named.length ? named : undefined;
}

/** A date counts from the server's own `Date`, as this computer's clock may be wrong. */
function retryAfterMs(headers: Headers): number {
  const value = headers.get('retry-after') ?? '';
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.parse(headers.get('date') ?? '');
  return ms > 0 ? ms : 0;
}

function clientAdvice({ section, clientAuthentication }: OAuthServer, sent: Sent): string {
  const other = clientAuthentication === 'basic' ? 'body' : 'basic';
  const placement = `If the server wants the secret elsewhere, set ${section}.clientAuthentication to "${other}".`;
  if (sent.grant === 'client_credentials')
    return `The API key is wrong or disabled: check its ID and secret. ${placement}`;
  const secret = sent.withSecret
    ? ' and the client secret.'
    : '. No client secret is set: if the client has one, run "Set Client Secret".';
  return `Check ${section}.clientId${secret} ${placement}`;
}

function refusal(code: string, description: string | undefined, server: OAuthServer, sent: Sent): Failure {
  const words = [code, description].flatMap((part) => (part ? quote(part, sent.secrets) : [])).join(': ');
  const say = (advice: string) =>
    `${server.name} refused the request (${words}). ${advice} ${Object.hasOwn(server.advice, code) ? server.advice[code] : ''}`;
  const keyRefused = code === 'invalid_grant' && sent.grant === 'client_credentials';
  if (code === 'invalid_client' || code === 'unauthorized_client' || keyRefused) {
    return new Failure('client', say(clientAdvice(server, sent)));
  }
  if (code === 'invalid_grant') return new Failure('grant', say('Sign in again.'));
  if (code === 'invalid_scope')
    return new Failure('scope', say(`Check the scopes asked for, and ${server.section}.scopes.`));
  if (code === 'server_error' || code === 'temporarily_unavailable')
    return new Failure('unavailable', say('Try again shortly.'));
  return new Failure('refused', say("Compare the settings with the client's registration."));
}

/** Why a reply holds no token. */
export function replyFailure(reply: Reply, server: OAuthServer, sent: Sent): Failure {
  const { status, headers } = reply;
  const { name, section } = server;
  // Status first: an overloaded server's "invalid_grant" is no definite refusal.
  if (status === 408 || status === 429 || status >= 500) {
    const message = `${name} is unavailable (HTTP ${status}). Try again shortly.`;
    return new Failure('unavailable', message, retryAfterMs(headers));
  }
  if (status === 407) return proxyFailure(name, 'HTTP 407');
  const fixPath = `Set ${section}.endpoints.token to the right address.`;
  if (status === 404 || status === 405) {
    const path = new URL(server.endpoints.token).pathname;
    return new Failure('reply', `${name} has no token endpoint at ${path} (HTTP ${status}). ${fixPath}`);
  }
  if (status >= 300 && status < 400) {
    return new Failure(
      'reply',
      `${name} answered with a redirect (HTTP ${status}), which is never followed. ${fixPath}`,
    );
  }
  const fields = fieldsOf(reply);
  const code = asText(fields.error) ?? (status === 401 ? 'invalid_client' : undefined);
  if (code) return refusal(code, asText(fields.error_description), server, sent);
  const body = /^\s*</.test(reply.text) ? 'a web page' : 'something else';
  const fix = `A gateway or a network login page may be in the way; otherwise check ${section}.endpoints.token.`;
  return new Failure('reply', `${name} sent ${body} instead of a token (HTTP ${status}). ${fix}`);
}

export async function readTokenReply(reply: Reply, server: OAuthServer, sent: Sent): Promise<TokenReply> {
  const fields = fieldsOf(reply);
  if (reply.status >= 300 || !asText(fields.access_token) || asText(fields.error))
    throw replyFailure(reply, server, sent);
  // Axway's field table says `type` and `expires`. The ID token stays out: the library would check it
  // against an issuer, which no vendor states, and here it only names the account.
  const standard = {
    access_token: fields.access_token,
    token_type: asText(fields.token_type) ?? asText(fields.type) ?? 'bearer',
    refresh_token: asText(fields.refresh_token),
  };
  const tokens = await oauth
    .processGenericTokenEndpointResponse(
      { issuer: server.endpoints.token },
      { client_id: '-' },
      Response.json(standard),
    )
    .catch(() => undefined);
  if (tokens?.token_type !== 'bearer') {
    throw new Failure('reply', `${server.name} sent a token that is no bearer token. Check the client's registration.`);
  }
  return {
    accessToken: tokens.access_token,
    refreshToken: tokens.refresh_token,
    idToken: asText(fields.id_token),
    lifetimeMs: lifetimeMs(fields.expires_in ?? fields.expires),
    scopes: scopes(fields.scope),
  };
}

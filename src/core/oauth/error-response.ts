// Converts an OAuth error response into a failure that says what the server rejected and what the user can do.
import { Failure } from '../base/failure.ts';
import { quote } from '../base/text.ts';
import type { ClientCredentials, OAuthServer } from './oauth-server.ts';
import { NO_CODE } from './token-response.ts';

export interface OAuthError {
  error: string;
  description?: string;
  status: number;
}

/** The parts of a token request that are needed to explain an error response. */
export interface TokenRequest {
  grant: string;
  credentials: ClientCredentials;
  /** The values that must be redacted from the server's text. */
  secrets: readonly string[];
}

type Blame = 'grant' | 'client' | 'key' | 'key-grant' | 'scope' | 'ambiguous' | 'gateway' | 'refused';

/** Matches the error codes of a token endpoint. `invalid_token` is excluded, because only APIs return it. */
const OAUTH_ERROR = /^(invalid_(?!token)|unauthorized_|unsupported_|access_denied)/;

/** Decides what an error response is about. The secret is blamed only if it can be the cause. */
function blame({ error, description = '', status }: OAuthError, { grant, credentials }: TokenRequest): Blame {
  // In RFC 6749, unauthorized_client refers to the grant type, but some servers use it for a wrong secret.
  const unauthorized = error === 'unauthorized_client';
  const aboutClient = error === 'invalid_client' || (unauthorized && (status === 401 || /secret/i.test(description)));
  const aboutGrantType = /grant.?type/i.test(error) || (unauthorized && !aboutClient);
  // A refresh requests no scopes, so the user cannot fix a scope error by choosing other scopes.
  if (/scope/i.test(error)) return grant === 'refresh_token' ? 'refused' : 'scope';
  if (grant === 'client_credentials') return aboutGrantType ? 'key-grant' : 'key';
  if (error === 'invalid_grant') return 'grant';
  if (aboutClient) return 'client';
  if (/token|grant/i.test(error)) return 'refused';
  if (status === 403 && grant === 'refresh_token' && !OAUTH_ERROR.test(error)) return 'gateway';
  // During a sign-in, the cause can also be a missing secret.
  return grant === 'authorization_code' || (credentials.secret && !aboutGrantType) ? 'ambiguous' : 'refused';
}

function advice(
  kind: Blame,
  { section, secretPlacements, withoutEditor }: OAuthServer,
  { credentials }: TokenRequest,
): string {
  const { id, secret = '' } = credentials;
  const hints = [
    [id, secret].some((each) => /^(["']).*\1$/.test(each)) &&
      "The ID or secret still has its quotes, which Docker's --env-file and cmd's set keep: remove them.",
    /\s/.test(id + secret) && 'The ID or secret has a space inside: check that no stray space was copied with it.',
    secret && secretPlacements.length === 1 && `If that does not help, reset ${section}.clientAuthentication.`,
  ];
  const withHints = (text: string) => [text, ...hints].filter(Boolean).join(' ');
  switch (kind) {
    case 'key':
      return withHints('The API key is wrong or disabled: check its ID and secret.');
    case 'client':
      return withHints(
        secret
          ? `Check ${section}.clientId and the client secret. If the client has no secret, remove it.`
          : `No client secret is set. If the client has one, set it; otherwise check ${section}.clientId.`,
      );
    case 'ambiguous':
      return withHints(
        `${secret ? 'If the client secret is wrong or has changed' : 'If the client has a secret'}, set it. Otherwise sign in again.`,
      );
    case 'scope':
      return `Change the requested scopes or ${section}.scopes, or ask an administrator to grant them.`;
    case 'key-grant':
      return `The server does not let this API key use the client credentials grant. ${withoutEditor ? 'Ask' : 'Sign in with the browser, or ask'} its administrator to allow the grant.`;
    case 'gateway':
      return 'That is not an OAuth error, so it may come from a gateway. Run Check Connection, and sign in again only if that works.';
    case 'grant':
    case 'refused':
      return 'Sign in again.';
  }
}

export function failureOfErrorResponse(errorResponse: OAuthError, server: OAuthServer, sent: TokenRequest): Failure {
  const { error, description, status } = errorResponse;
  if (error === NO_CODE && status < 300 && sent.grant === 'authorization_code') {
    const fix = `Check ${server.section}.serverUrl and ${server.section}.endpoints.`;
    return new Failure('reply', `${server.name} sent neither a token nor an error (HTTP ${status}).`, fix);
  }
  const kind = blame(errorResponse, sent);
  const code = error === NO_CODE ? `HTTP ${status}` : quote(error, sent.secrets);
  const reason = description ? `${code}: ${quote(description, sent.secrets)}` : code;
  const vendorAdvice = Object.hasOwn(server.advice, error) ? server.advice[error] : '';
  // A gateway can respond with 401 or 403 to any unknown path. Having a refresh token proves that the path is right,
  // because the token came from that path.
  const canBeWrongPath = error === NO_CODE && sent.grant !== 'refresh_token';
  const pathAdvice = canBeWrongPath ? `A wrong path in ${server.section}.serverUrl can cause this too.` : '';
  return new Failure(
    kind,
    `${server.name} rejected the request (${reason}).`,
    `${advice(kind, server, sent)} ${vendorAdvice} ${pathAdvice}`,
  );
}

/**
 * Creates the failure for an error response without an OAuth error code. A gateway can reject any request, so only such
 * a code identifies a token endpoint.
 */
export function notOAuthFailure(
  errorResponse: OAuthError,
  server: OAuthServer,
  sent: TokenRequest,
): Failure | undefined {
  const { error, description, status } = errorResponse;
  if (OAUTH_ERROR.test(error)) return undefined;
  const said = error === NO_CODE ? description : error;
  const seen = said ? `HTTP ${status} and "${quote(said, sent.secrets)}"` : `HTTP ${status}`;
  const problem = `${server.name} responded with ${seen}, which is not an OAuth error, so this may not be its token endpoint.`;
  return new Failure('endpoint', problem, `Check ${server.section}.serverUrl, and its path.`);
}

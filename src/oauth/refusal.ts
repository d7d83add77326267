// From an OAuth error response to a failure: whom the server blames, and what the user can do.
import { Failure } from '../base/failure.ts';
import { quote } from '../base/text.ts';
import type { Credentials, OAuthServer } from './oauth-server.ts';
import { NO_CODE } from './reply.ts';

export interface Refusal {
  error: string;
  description?: string;
  status: number;
}

/** What was sent, as far as explaining a refusal needs it. */
export interface Sent {
  grant: string;
  credentials: Credentials;
  /** Values that the server's text must not repeat. */
  secrets: readonly string[];
}

type Blame = 'grant' | 'client' | 'key' | 'scope' | 'ambiguous' | 'refused';

function blame({ error }: Refusal, { grant, credentials }: Sent): Blame {
  if (error === 'invalid_scope') return 'scope';
  if (grant === 'client_credentials') return 'key';
  if (error === 'invalid_grant') return 'grant';
  if (error === 'invalid_client' || error === 'unauthorized_client') return 'client';
  // At a sign-in, the cause can also be a secret that is missing.
  const secretMatters = !!credentials.secret || grant === 'authorization_code';
  return secretMatters && !/token|grant|scope/.test(error) ? 'ambiguous' : 'refused';
}

function advice(kind: Blame, { section, secretPlacements }: OAuthServer, { credentials }: Sent): string {
  const { id, secret = '' } = credentials;
  const hints = [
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
          ? `Check ${section}.clientId and the client secret.`
          : `No client secret is set. If the client has one, set it; otherwise check ${section}.clientId.`,
      );
    case 'ambiguous':
      return withHints(
        `${secret ? 'If the client secret is wrong or has changed' : 'If the client has a secret'}, set it. Otherwise sign in again.`,
      );
    case 'scope':
      return `Check the requested scopes, and ${section}.scopes.`;
    case 'grant':
    case 'refused':
      return 'Sign in again.';
  }
}

export function refusalFailure(refusal: Refusal, server: OAuthServer, sent: Sent): Failure {
  const { error, description, status } = refusal;
  if (error === NO_CODE && status < 300 && sent.grant === 'authorization_code') {
    const fix = `Check ${server.section}.serverUrl and ${server.section}.endpoints.`;
    return new Failure('reply', `${server.name} sent neither a token nor an error (HTTP ${status}). ${fix}`);
  }
  const kind = blame(refusal, sent);
  const code = error === NO_CODE ? `HTTP ${status}` : quote(error, sent.secrets);
  const reason = description ? `${code}: ${quote(description, sent.secrets)}` : code;
  const vendorAdvice = Object.hasOwn(server.advice, error) ? server.advice[error] : '';
  return new Failure(
    kind,
    `${server.name} refused the request (${reason}). ${advice(kind, server, sent)} ${vendorAdvice}`,
  );
}

import type { Server } from '../../core/servers/server.ts';

export interface AuthorizationRequest {
  redirectUri: string;
  scopes: readonly string[];
  state: string;
  nonce?: string;
  /** The PKCE code challenge (S256). */
  challenge: string;
  forceLogin?: boolean;
}

/** Builds the URL of the server's sign-in page. */
export function authorizationUrl(server: Server, request: AuthorizationRequest): string {
  const { redirectUri, scopes, state, nonce, challenge, forceLogin } = request;
  const url = new URL(server.endpoints.authorization);
  // Keep the user's own `prompt=consent`, which may be needed for a refresh token. `none` cannot be combined with
  // another value.
  const prompts = (url.searchParams.get('prompt') ?? '')
    .split(' ')
    .filter((each) => !['', 'none', 'login'].includes(each));
  const parameters = {
    response_type: 'code',
    client_id: server.clientId,
    redirect_uri: redirectUri,
    ...(scopes.length > 0 && { scope: scopes.join(' ') }),
    state,
    ...(nonce && { nonce }),
    code_challenge: challenge,
    code_challenge_method: 'S256',
    ...(forceLogin && { prompt: [...prompts, 'login'].join(' ') }),
    ...server.vendor.organizationParameters?.(server.organization),
  };
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
  // Every server decodes `%20` as a space, but only most servers decode `+` that way.
  url.search = url.search.replaceAll('+', '%20');
  return url.href;
}

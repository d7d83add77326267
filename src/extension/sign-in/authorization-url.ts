import type { Server } from '../../core/servers/server.ts';

export interface AuthorizationRequest {
  redirectUri: string;
  scopes: readonly string[];
  state: string;
  nonce?: string;
  /** PKCE's S256 challenge. */
  challenge: string;
  forceLogin?: boolean;
}

/** The address of the server's sign-in page. */
export function authorizationUrl(server: Server, request: AuthorizationRequest): string {
  const { redirectUri, scopes, state, nonce, challenge, forceLogin } = request;
  const url = new URL(server.endpoints.authorization);
  // The user's own `prompt=consent` can be what brings a refresh token. `none` cannot stand beside another value.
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
  // `%20` is a space to every server, `+` only to most.
  url.search = url.search.replaceAll('+', '%20');
  return url.href;
}

import type { Peer } from '../http/network.ts';

export interface Endpoints {
  authorization: string;
  token: string;
  revocation?: string;
  userinfo?: string;
}

/** The part of a request that carries the client secret. */
export type SecretPlacement = 'basic' | 'body';

/** The facts about a server that the OAuth code needs. */
export interface OAuthServer extends Peer {
  endpoints: Endpoints;
  /** The placements in the order to try them. Both are listed unless the user has chosen one. */
  secretPlacements: readonly [SecretPlacement, ...SecretPlacement[]];
  requestEncoding: 'form' | 'json';
  /** `tokeninfo` sends the token in a form body. `bearer` sends it as OpenID Connect's userinfo endpoint expects. */
  userinfoStyle: 'bearer' | 'tokeninfo';
  /** Additional vendor-specific advice, by OAuth error code. */
  advice: Readonly<Record<string, string>>;
}

/** Either a client ID with an optional secret, or an API key. */
export interface ClientCredentials {
  id: string;
  secret?: string;
}

import type { Peer } from '../http/network.ts';

export interface Endpoints {
  authorization: string;
  token: string;
  revocation?: string;
  userinfo?: string;
}

/** Where a client secret goes in a request. */
export type SecretPlacement = 'basic' | 'body';

/** What the protocol code needs to know about a server. */
export interface OAuthServer extends Peer {
  endpoints: Endpoints;
  /** In the order to try them: both, unless the user has chosen one. */
  secretPlacements: readonly [SecretPlacement, ...SecretPlacement[]];
  requestEncoding: 'form' | 'json';
  /** `tokeninfo` takes the token in a form; `bearer` is OpenID Connect's userinfo. */
  userinfoStyle: 'bearer' | 'tokeninfo';
  /** A vendor's further advice, by OAuth error code. */
  advice: Readonly<Record<string, string>>;
}

/** A client ID with its secret if it has one, or an API key. */
export interface ClientCredentials {
  id: string;
  secret?: string;
}

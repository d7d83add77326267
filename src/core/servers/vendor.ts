import type { Endpoints, OAuthServer, SecretPlacement } from '../oauth/oauth-server.ts';

/**
 * Describes everything that differs between vendors. It contains only data, because the flow is the same for all of
 * them.
 */
export interface Vendor {
  /** The id of the authentication provider. */
  id: string;
  label: string;
  /** The prefix of the vendor's settings. */
  section: string;
  defaultServerUrl?: string;
  /** The base URLs, by name, of the APIs that accept the default server's tokens. */
  defaultApis?: Readonly<Record<string, string>>;
  exampleServerUrl: string;
  paths: Endpoints;
  /** The path under which the server may publish its metadata, if that is not the base URL. */
  issuerPath?: string;
  /** The placement of the client secret that the vendor documents. */
  secretPlacement: SecretPlacement;
  userinfoStyle?: OAuthServer['userinfoStyle'];
  /** The vendor's term for the client ID. */
  clientIdName: string;
  /** Text that tells the user where to get a client ID. */
  registrationHelp: string;
  /** True if the vendor's clients cannot refresh a token without their secret. */
  needsClientSecret?: boolean;
  /** Text that the user should read before entering a client secret. */
  clientSecretHelp?: string;
  /** Text that tells the user where to get an API key. It is absent if the server has no client credentials grant. */
  apiKeyHelp?: string;
  /** Scopes that are added to every sign-in. */
  requiredScopes?: readonly string[];
  /** Scopes that are suggested during setup but never enforced. */
  suggestedScopes?: readonly string[];
  /**
   * Returns the authorization parameters that name an organization, for a server that issues each token for one
   * organization.
   */
  organizationParameters?: (code: string) => Record<string, string>;
  /** Advice that is added to the message when a sign-in times out. */
  timeoutAdvice?: string;
  /** Advice that is added to the message when an API responds with 403. */
  forbiddenAdvice?: string;
  advice?: OAuthServer['advice'];
}

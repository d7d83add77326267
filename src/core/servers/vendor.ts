import type { Endpoints, OAuthServer, SecretPlacement } from '../oauth/oauth-server.ts';

/** All that differs between servers. Data only: the flow is the same for each. */
export interface Vendor {
  /** The authentication provider's id. */
  id: string;
  label: string;
  /** The prefix of its settings. */
  section: string;
  defaultServerUrl?: string;
  /** Base addresses by name, of the APIs that take the default server's tokens. */
  defaultApis?: Readonly<Record<string, string>>;
  exampleServerUrl: string;
  paths: Endpoints;
  /** Where it may publish its metadata, if not at the base address. */
  issuerPath?: string;
  /** Where the vendor documents that a secret goes. */
  secretPlacement: SecretPlacement;
  userinfoStyle?: OAuthServer['userinfoStyle'];
  /** What the vendor calls the client id. */
  clientIdName: string;
  /** Where a user gets a client id. */
  registrationHelp: string;
  /** Its clients cannot refresh a token without their secret. */
  needsClientSecret?: boolean;
  /** What to know before entering a client secret. */
  clientSecretHelp?: string;
  /** Where a user gets an API key. Absent when the server has no client credentials grant. */
  apiKeyHelp?: string;
  /** Added to every sign-in. */
  requiredScopes?: readonly string[];
  /** Offered during set-up, never enforced. */
  suggestedScopes?: readonly string[];
  /** For a server whose tokens are for one organization: the authorize parameters that name it. */
  organizationParameters?: (code: string) => Record<string, string>;
  /** Added to the message of a sign-in that timed out. */
  timeoutAdvice?: string;
  /** Added to the message of an API's 403. */
  forbiddenAdvice?: string;
  advice?: OAuthServer['advice'];
}

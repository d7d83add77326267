/** Identifies an account, and is safe to store. Everything else about the account is looked up when it is used. */
export interface AccountRef {
  providerId: string;
  id: string;
}

export interface RequestOptions {
  /** The HTTP method. The default is GET. */
  method?: string;
  /** Parameters that are added to the target's own query string. Undefined values are left out. */
  query?: Record<string, string | number | boolean | undefined>;
  /** A value that is sent as the JSON body. */
  json?: unknown;
  /** A body that is sent unchanged, instead of `json`. Set its content type in `headers`. */
  body?: string | Uint8Array;
  headers?: Record<string, string>;
  /** The scopes of the token. The default is the scopes that the user signed in with. */
  scopes?: readonly string[];
  /** Aborting this signal rejects the call with the signal's reason, unless a write has already been sent. */
  signal?: AbortSignal;
  /** Lets VS Code prompt for consent or for a sign-in. Set it only for an action that the user has just started. */
  interactive?: boolean;
}

export interface PickOptions {
  /** `applixure`, `axway` or `athoc`. By default the accounts of all three are offered. */
  providerId?: string;
  scopes?: readonly string[];
  /** Shows the list even if there is only one account. Set it for a command with which the user switches accounts. */
  alwaysAsk?: boolean;
}

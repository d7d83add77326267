/** Enough to name an account, and fit to store. Everything else about it is looked up when it is used. */
export interface AccountRef {
  providerId: string;
  id: string;
}

export interface RequestOptions {
  /** GET unless given. */
  method?: string;
  /** Added to the target's own query. A value that is undefined is left out. */
  query?: Record<string, string | number | boolean | undefined>;
  /** Sent as JSON. */
  json?: unknown;
  /** Sent as it is, in place of `json`. Give its type in `headers`. */
  body?: string | Uint8Array;
  headers?: Record<string, string>;
  /** None means those that the user signed in with. */
  scopes?: readonly string[];
  /** The call then rejects with its reason, unless a write has left already. */
  signal?: AbortSignal;
  /** Lets VS Code ask for consent, or for a sign-in. Set it only for something that the user has just asked for. */
  interactive?: boolean;
}

export interface PickOptions {
  /** `applixure`, `axway` or `athoc`. By default the accounts of all three are offered. */
  providerId?: string;
  scopes?: readonly string[];
  /** Shows the list even if there is only one account. Set it for a command with which the user switches accounts. */
  alwaysAsk?: boolean;
}

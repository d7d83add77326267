// Defines the operations that the subcommands of `applixure` can request. `CommandBackend` implements them, either in a
// window or in the command's own process.
import type { ExitCode } from '../../core/api/command-error.ts';
import type { ApiListener, ApiRequest } from '../../core/api/request.ts';

/** Identifies the one account that a command is restricted to. */
export interface PinnedAccount {
  accountId: string;
  readOnly: boolean;
}

/** Describes which account a command wants to use. */
export interface AccountChoice {
  provider?: string;
  /** The account's label. Letter case is ignored. */
  account?: string;
  /**
   * The only account that may be used. It is set if the command started with this account, or if its folder allowed
   * only this one.
   */
  pin?: PinnedAccount;
  /**
   * The ids of the accounts that the folder's own window allowed as read-only. Any other window applies the same limit.
   */
  readOnlyIds?: string[];
  /** Called with the chosen account, before anything is done as that account. */
  onChosen?: (pin: PinnedAccount) => Promise<void>;
  /** Called with a warning that the user must see even though the command continues. */
  onWarning?: (text: string) => Promise<void>;
  /** Called after each step of a long request, so that the command can tell it from a frozen window. */
  onProgress?: () => Promise<void>;
}

export interface TokenOptions {
  scopes: string[];
  refresh: boolean;
  minValidSeconds: number;
}

/** The object that `applixure token --json` prints. */
export interface TokenReport {
  access_token: string;
  token_type: 'Bearer';
  expires_at: string | null;
  scope: string;
  account: string;
}

export interface AccountStatus {
  provider: string;
  account: string;
  mode: 'read-write' | 'read-only';
  /** The server URL, or null while the server's settings are invalid. */
  server: string | null;
  /** The server's name in the `servers` setting, or null for the default server. */
  server_name: string | null;
  /** False if a script cannot get a token until the user does something. */
  usable: boolean;
  scopes: string[];
  expires_at: string | null;
  /** The base URL of each API, by name. If this is empty, `server` is the only base URL. */
  apis: Record<string, string>;
  problem: string | null;
  /** The exit code that requesting a new token produced. It is present only with --check. */
  check?: 0 | ExitCode;
}

export interface StatusOptions {
  /** If true, a new token is requested for each account. */
  check?: boolean;
}

/** The object that `applixure status --json` prints. */
export interface StatusReport {
  workspace: string;
  folders: string[];
  /** True if the accounts come from API keys in the environment and not from a workspace. */
  unattended?: true;
  providers: AccountStatus[];
}

/** The information that a batch needs to validate its targets before it sends anything. */
export interface Destination {
  pin: PinnedAccount;
  providerId: string;
  serverUrl: string;
  /** The base URLs, by API name. */
  apis: Record<string, string>;
}

export interface ApiCall {
  scopes: string[];
  request: ApiRequest;
  listener: ApiListener;
  /** This signal is aborted when the command's process has disconnected. */
  signal?: AbortSignal;
}

/** Every method of a backend reports a failure by rejecting with a `CommandError`. */
export interface Backend {
  token(choice: AccountChoice, options: TokenOptions): Promise<TokenReport>;
  status(choice: AccountChoice, options?: StatusOptions): Promise<StatusReport>;
  /** Describes the account that a call to `target` would use. Rejects if that API may not get its token. Sends nothing. */
  destination(choice: AccountChoice, target: string): Promise<Destination>;
  api(choice: AccountChoice, call: ApiCall): Promise<void>;
}

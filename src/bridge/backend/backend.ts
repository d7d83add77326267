// What the subcommands of `applixure` can ask for. `CommandBackend` implements it, in a window or in the command's own process.
import type { ExitCode } from '../../core/api/command-error.ts';
import type { ApiListener, ApiRequest } from '../../core/api/request.ts';

/** An account that a command is tied to. */
export interface PinnedAccount {
  accountId: string;
  readOnly: boolean;
}

/** Which account a command means. */
export interface AccountChoice {
  provider?: string;
  /** A label, in any letter case. */
  account?: string;
  /** No other account may answer: the command began with this one, or its folder allowed only this one. */
  pin?: PinnedAccount;
  /** The ids of the accounts that the folder's own window allowed read-only. Another window keeps to that. */
  readOnlyIds?: string[];
  /** Hears which account answers, before anything is done as it. */
  onChosen?: (pin: PinnedAccount) => Promise<void>;
  /** Hears what the user must know although the command goes on. */
  onWarning?: (text: string) => Promise<void>;
  /** Called after each step of a long request, so that the command can tell it from a frozen window. */
  onProgress?: () => Promise<void>;
}

export interface TokenOptions {
  scopes: string[];
  refresh: boolean;
  minValidSeconds: number;
}

/** What `applixure token --json` prints. */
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
  /** Null while its settings are wrong. */
  server: string | null;
  /** Its name in the setting `servers`. Null for the default server. */
  server_name: string | null;
  /** False if a script would get no token until the user acts. */
  usable: boolean;
  scopes: string[];
  expires_at: string | null;
  /** Base addresses by name. With none, `server` is the only base. */
  apis: Record<string, string>;
  problem: string | null;
  /** Only with --check: the exit code that its new token gave. */
  check?: 0 | ExitCode;
}

export interface StatusOptions {
  /** Gets each account a new token. */
  check?: boolean;
}

/** What `applixure status --json` prints. */
export interface StatusReport {
  workspace: string;
  folders: string[];
  /** The key in the environment answers, and no workspace. */
  unattended?: true;
  providers: AccountStatus[];
}

/** What a batch needs to know to check its targets before it sends anything. */
export interface Destination {
  pin: PinnedAccount;
  providerId: string;
  serverUrl: string;
  /** Base URLs by name. */
  apis: Record<string, string>;
}

export interface ApiCall {
  scopes: string[];
  request: ApiRequest;
  listener: ApiListener;
  /** Aborts when the command has gone. */
  signal?: AbortSignal;
}

/** Each method rejects with a `CommandError`. */
export interface Backend {
  token(choice: AccountChoice, options: TokenOptions): Promise<TokenReport>;
  status(choice: AccountChoice, options?: StatusOptions): Promise<StatusReport>;
  /** Describes the account that a call to `target` would use. Rejects if that API may not get its token. Sends nothing. */
  destination(choice: AccountChoice, target: string): Promise<Destination>;
  api(choice: AccountChoice, call: ApiCall): Promise<void>;
}

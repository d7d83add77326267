// What the `applixure` command and the extension say to each other: one line of JSON each way.

/** VS Code removes variables that start with VSCODE_ when it starts a terminal, so no other window inherits these. */
export const SOCKET_VARIABLE = 'VSCODE_APPLIXURE_SOCKET';
export const NODE_VARIABLE = 'VSCODE_APPLIXURE_NODE';

export const EXIT = { failure: 1, usage: 2, needsUser: 3 } as const;

export interface TokenRequest {
  provider?: string;
  scopes: string[];
  refresh: boolean;
  minValidSeconds: number;
}

/** What `--json` prints. */
export interface TokenReport {
  access_token: string;
  token_type: 'Bearer';
  expires_at: string | null;
  scope: string;
  account: string;
}

export interface Refusal {
  exitCode: (typeof EXIT)[keyof typeof EXIT];
  message: string;
}

export type TokenResponse = { token: TokenReport } | Refusal;

// What the `applixure` command and a window say to each other. A window that still runs version 0.2 answers a token
// request and drops any other, so that request and its answer keep their shape.
import type { ApiAnswer, ApiRequest } from '../api/request.ts';

export const EXIT = { failure: 1, usage: 2, needsUser: 3 } as const;

/** Ends the command, with this on standard error. */
export interface CommandError {
  exitCode: (typeof EXIT)[keyof typeof EXIT];
  message: string;
}

export function commandError(kind: keyof typeof EXIT, message: string): Error & CommandError {
  return Object.assign(new Error(message), { exitCode: EXIT[kind] });
}

export function isCommandError(value: unknown): value is CommandError {
  return typeof value === 'object' && value !== null && 'exitCode' in value;
}

export interface TokenRequest {
  command?: 'token';
  provider?: string;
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

export interface StatusRequest {
  command: 'status';
  provider?: string;
}

export interface AccountStatus {
  provider: string;
  account: string;
  /** Null while its settings are wrong. */
  server: string | null;
  /** False if a script would get no token until the user acts. */
  usable: boolean;
  scopes: string[];
  expires_at: string | null;
  /** Base addresses by name. With none, `server` is the only base. */
  apis: Record<string, string>;
  problem: string | null;
}

/** What `applixure status --json` prints. */
export interface StatusReport {
  workspace: string;
  folders: string[];
  providers: AccountStatus[];
}

export type Request = TokenRequest | ApiRequest | StatusRequest;

export interface Answer extends ApiAnswer {
  token?: TokenReport;
  status?: StatusReport;
}

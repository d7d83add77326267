import { framesOf } from './stack.ts';
import { plainText } from './text.ts';

/** The kinds of failure. failure-table.ts defines what each kind means for a session and for the user. */
export type FailureKind =
  | 'cancelled'
  | 'input' // A value that was typed, pasted or passed to a command is invalid.
  | 'unexpected'
  | 'settings'
  | 'storage'
  | 'lockout' // This window cannot read the stored accounts.
  | 'blocked' // Windows does not allow applixure.exe to start.
  | 'port'
  | 'callback'
  | 'link' // No vscode:// link came back from the browser.
  | 'dns'
  | 'proxy'
  | 'certificate'
  | 'network'
  | 'hang-up' // The server closed a TLS connection without responding.
  | 'unavailable' // The server, or a gateway in front of it, is down or overloaded.
  | 'endpoint' // There is no token endpoint at the URL.
  | 'reply' // The response is not an OAuth response.
  | 'oversized' // The response or its headers exceed a size limit.
  | 'grant' // The server responded with invalid_grant to a code or a refresh token.
  | 'client' // The server rejected the client ID or the client secret.
  | 'key' // The server rejected the API key.
  | 'key-grant' // The server does not let this API key use the client credentials grant.
  | 'scope' // The server rejected the requested scopes.
  | 'ambiguous' // The error response could be about the client secret or about the grant.
  | 'gateway' // A refresh got a 403 response that is not an OAuth error.
  | 'sign-in-page' // The server will not show its sign-in page.
  | 'prompt' // The server rejects prompt=login.
  | 'refused'; // The server sent any other error response.

/**
 * An error that is safe to show, to log and to pass to other extensions. It never has a `cause`, because errors from
 * fetch and oauth4webapi can contain tokens.
 */
export class Failure extends Error {
  /** True if it is certain that no part of the request reached the server. */
  unsent = false;

  /** The stack of the error behind an `unexpected` failure. */
  frames?: string[];
  /** A sentence that says what happened. */
  readonly problem: string;
  /** What the user can do about the failure. It is empty if there is no advice. */
  readonly advice: string;

  constructor(
    readonly kind: FailureKind,
    problem: string,
    advice = '',
    /** The wait that the server asked for, or 0. */
    readonly retryAfterMs = 0,
  ) {
    super(plainText(`${problem} ${advice}`));
    this.problem = plainText(problem);
    this.advice = plainText(advice);
  }

  /** Returns a copy with further advice after its own. */
  withAdvice(more: string): Failure {
    const copy = new Failure(this.kind, this.problem, `${this.advice} ${more}`, this.retryAfterMs);
    copy.unsent = this.unsent;
    return copy;
  }

  /** Returns a failure of another kind with the same text. */
  as(kind: FailureKind): Failure {
    return new Failure(kind, this.problem, this.advice);
  }
}

export function cancelled(): Failure {
  return new Failure('cancelled', 'The sign-in was cancelled.');
}

/** Creates the failure for a server that did not respond. `setting` names the setting that holds the server's URL. */
export function noAnswer(serverName: string, setting: string): Failure {
  return new Failure(
    'network',
    `${serverName} did not respond in time.`,
    `Check your network and ${setting}, then try again.`,
  );
}

export function isFailure(error: unknown, ...kinds: FailureKind[]): error is Failure {
  return error instanceof Failure && kinds.includes(error.kind);
}

/**
 * Returns the system code or the class name of an error from other code. The error's message is never used, because it
 * could contain a secret.
 */
export function errorCode(error: unknown): string {
  if (!(error instanceof Error)) return 'unknown error';
  return 'code' in error && typeof error.code === 'string' ? error.code : error.name;
}

/** Returns a short reason why a file cannot be used, which messages show in parentheses. */
export function fileErrorReason(error: unknown): string {
  const code = errorCode(error);
  // On Windows, VS Code's Node blocks every network share that the user has not allowed.
  if (code !== 'ERR_UNC_HOST_NOT_ALLOWED') return code;
  return 'it is on a network share: add its server to the setting security.allowedUNCHosts, and restart VS Code';
}

let reportUnexpected: (failure: Failure) => void = () => undefined;

/** Sets the function that hears of every unexpected error in this process, wherever it is caught. */
export function onUnexpectedError(report: (failure: Failure) => void): void {
  reportUnexpected = report;
}

export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const problem = `An unexpected error occurred (${errorCode(error)}).`;
  const failure = new Failure('unexpected', problem, 'Try again, and report it if it happens again.');
  failure.frames = framesOf(error);
  reportUnexpected(failure);
  return failure;
}

/**
 * Rethrows an error as a `Failure` before it leaves the extension, because the original message could contain a secret.
 */
export function throwFailure(error: unknown): never {
  throw asFailure(error);
}

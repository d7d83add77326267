import { framesOf } from './stack.ts';
import { plainText } from './text.ts';

/** What each kind means for a session and for the user is in failure-table.ts. */
export type FailureKind =
  | 'cancelled'
  | 'input' // something typed, pasted or passed to a command
  | 'unexpected'
  | 'settings'
  | 'storage'
  | 'lockout' // this window cannot open what is stored
  | 'blocked' // Windows refuses to start applixure.exe
  | 'port'
  | 'callback'
  | 'link' // no vscode:// link came back from the browser
  | 'dns'
  | 'proxy'
  | 'certificate'
  | 'network'
  | 'hang-up' // the server closed a TLS connection without an answer
  | 'unavailable' // the server, or a gateway in front of it, is down or overloaded
  | 'endpoint' // there is no token endpoint at the address
  | 'reply' // the answer is not an OAuth reply
  | 'oversized' // the reply, or its headers, are over a limit
  | 'grant' // invalid_grant for a code or refresh token
  | 'client' // the server refused the client ID or client secret
  | 'key' // the server refused the API key
  | 'key-grant' // the server does not let this key use the client credentials grant
  | 'scope' // the server refused the scopes that were asked for
  | 'ambiguous' // a refusal that could be about the client secret or about the grant
  | 'gateway' // a refresh got a 403 that is no OAuth error
  | 'sign-in-page' // the server refuses to show it
  | 'prompt' // the server rejects prompt=login
  | 'refused'; // any other refusal

/**
 * An error that is safe to show, log and hand to other extensions.
 * It never has a `cause`: those of fetch and oauth4webapi can hold tokens.
 */
export class Failure extends Error {
  /** True where it is certain that none of a request reached the server. */
  unsent = false;

  /** The stack of the error behind an `unexpected` failure. */
  frames?: string[];
  /** What happened. */
  readonly problem: string;
  /** What the user can do about it. Empty if there is nothing to say. */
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

/** `setting` holds the server's address. */
export function noAnswer(serverName: string, setting: string): Failure {
  return new Failure(
    'network',
    `${serverName} did not answer in time.`,
    `Check your network and ${setting}, then try again.`,
  );
}

export function isFailure(error: unknown, ...kinds: FailureKind[]): error is Failure {
  return error instanceof Failure && kinds.includes(error.kind);
}

/** The system code or class of an error from other code. Its message could quote a secret, so it is never used. */
export function errorCode(error: unknown): string {
  if (!(error instanceof Error)) return 'unknown error';
  return 'code' in error && typeof error.code === 'string' ? error.code : error.name;
}

/** Why a file cannot be used, for a message to put in brackets. */
export function fileErrorReason(error: unknown): string {
  const code = errorCode(error);
  // VS Code's Node on Windows refuses every network share that the user has not allowed.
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

/** For an error that leaves the extension, whose own message could quote a secret. */
export function throwFailure(error: unknown): never {
  throw asFailure(error);
}

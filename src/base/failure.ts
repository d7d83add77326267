import { plainText } from './text.ts';

export type FailureKind =
  | 'cancelled'
  | 'input' // something typed, pasted or passed to a command
  | 'settings'
  | 'storage'
  | 'port'
  | 'callback'
  | 'dns'
  | 'proxy'
  | 'certificate'
  | 'network'
  | 'unavailable' // the server, or a gateway before it, says "not now"
  | 'reply' // not an OAuth reply
  | 'client' // the server refused the Application ID, client secret or API key
  | 'scope'
  | 'grant' // the server refused the code or refresh token: the only kind that can end a session
  | 'refused';

/**
 * An error that is fit to show, log and hand to other extensions.
 * It never has a `cause`: those of fetch and oauth4webapi can hold tokens.
 */
export class Failure extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(plainText(message));
  }
}

export function cancelled(): Failure {
  return new Failure('cancelled', 'The sign-in was cancelled.');
}

export function isFailure(error: unknown, ...kinds: FailureKind[]): error is Failure {
  return error instanceof Failure && kinds.includes(error.kind);
}

/** A foreign error's system code or class. Its message could quote a secret, so it is never used. */
export function errorCode(error: unknown): string {
  if (!(error instanceof Error)) return 'unknown error';
  return 'code' in error && typeof error.code === 'string' ? error.code : error.name;
}

export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  return new Failure(
    'reply',
    `Something unexpected failed (${errorCode(error)}). Try again, and report it if it stays.`,
  );
}

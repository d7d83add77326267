// The error of a subcommand or an API call. Programs decide by its fields, and its text is only for people.
import { asFailure, type Failure } from '../base/failure.ts';

export const EXIT = { failure: 1, usage: 2, needsUser: 3 } as const;
export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

/** Maps each error code to its exit code, and to the public code that a batch and `ApplixureError` report. */
const CODES = {
  usage: [EXIT.usage, 'not-allowed'],
  'unknown-api': [EXIT.usage, 'unknown-api'],
  'not-allowed': [EXIT.needsUser, 'not-allowed'],
  ended: [EXIT.needsUser, 'ended'],
  /** The server denies a scope or a grant, which only its administrator can change. */
  denied: [EXIT.failure, 'not-allowed'],
  unreachable: [EXIT.failure, 'unreachable'],
  'http-error': [EXIT.failure, 'incomplete'],
  incomplete: [EXIT.failure, 'incomplete'],
  /** Something failed on this computer, such as writing a file. */
  local: [EXIT.failure, 'unreachable'],
} as const;

export type ErrorCode = keyof typeof CODES;

/**
 * The outcome of a write. `not-sent` also covers a write that the server rejected, so it always means that sending
 * again is safe.
 */
export type Outcome = 'not-sent' | 'carried-out' | 'unknown';

const OUTCOME_TEXTS: Record<Outcome, string> = {
  'not-sent': '',
  'carried-out': 'The server accepted the request, so do not send it again.',
  unknown: 'It is unknown whether the server carried out the request: check before you send it again.',
};

/** An error as plain data, which can be sent over the socket between a window and the command. */
export interface ErrorFields {
  code: ErrorCode;
  /** The outcome of the write. The default is `not-sent`. */
  outcome?: Outcome;
  /** A sentence that says what happened. */
  problem: string;
  /** Advice that applies to any caller. */
  advice?: string;
  /** Advice about the command's flags and subcommands, which the user of an extension does not have. */
  commandAdvice?: string;
  /** The stack of an unexpected error, for --verbose. */
  frames?: string[];
}

/** Builds the error message from the fields. */
export function describeError({ problem, outcome = 'not-sent', advice, commandAdvice }: ErrorFields): string {
  return [problem, OUTCOME_TEXTS[outcome], advice, commandAdvice].filter(Boolean).join(' ');
}

export class CommandError extends Error {
  constructor(readonly fields: ErrorFields) {
    super(describeError(fields));
  }

  get exitCode(): ExitCode {
    return CODES[this.fields.code][0];
  }

  /** Returns the matching code of `ApplixureError`. */
  get publicCode() {
    const { code, outcome } = this.fields;
    if (outcome === 'unknown') return 'outcome-unknown';
    return outcome === 'carried-out' ? 'incomplete' : CODES[code][1];
  }
}

export const localError = (problem: string, advice?: string) => new CommandError({ code: 'local', problem, advice });
export const usageError = (problem: string, advice?: string) => new CommandError({ code: 'usage', problem, advice });
export const needsUserError = (problem: string, advice?: string) =>
  new CommandError({ code: 'not-allowed', problem, advice });
export const deniedError = ({ problem, advice }: Failure) => new CommandError({ code: 'denied', problem, advice });

/** Creates the error for a usage mistake that was found before any request was sent. */
export const notSentError = (problem: string) => usageError(problem, 'Nothing was sent.');

export function asCommandError(error: unknown): CommandError {
  if (error instanceof CommandError) return error;
  const { kind, problem, advice, frames } = asFailure(error);
  if (kind !== 'unexpected') return new CommandError({ code: 'unreachable', problem, advice });
  const commandAdvice = '--verbose shows the stack for that report.';
  return new CommandError({ code: 'local', problem, advice, commandAdvice, frames });
}

/** Marks an error with the outcome of its write. It drops the advice, as "try again" could carry the write out twice. */
export function withOutcome(error: unknown, outcome: Outcome): unknown {
  const hasOwnOutcome = error instanceof CommandError && error.fields.outcome !== undefined;
  if (outcome === 'not-sent' || hasOwnOutcome) return error;
  const { fields } = asCommandError(error);
  return new CommandError({ ...fields, outcome, advice: undefined, commandAdvice: undefined });
}

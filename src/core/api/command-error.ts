// The error of a subcommand or an API call. Programs decide by its fields, and its text is only for people.
import { asFailure, type Failure } from '../base/failure.ts';

export const EXIT = { failure: 1, usage: 2, needsUser: 3 } as const;
export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

/** Each code's exit code, and the code that a batch and `ApplixureError` report for it. */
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

/** What became of a write. `not-sent` includes one that the server rejected, so it is safe to send again. */
export type Outcome = 'not-sent' | 'carried-out' | 'unknown';

const OUTCOME_TEXTS: Record<Outcome, string> = {
  'not-sent': '',
  'carried-out': 'The server accepted the request, so do not send it again.',
  unknown: 'It is unknown whether the server carried out the request: check before you send it again.',
};

/** Plain data, so that it can cross the socket between a window and the command. */
export interface ErrorFields {
  code: ErrorCode;
  /** `not-sent` if absent. */
  outcome?: Outcome;
  /** What happened. */
  problem: string;
  /** What any caller can do about it. */
  advice?: string;
  /** Advice about the command's flags and subcommands, which the user of an extension does not have. */
  commandAdvice?: string;
  /** The stack of an unexpected error, for --verbose. */
  frames?: string[];
}

/** Builds the text for people. */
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

  /** One of the codes of `ApplixureError`. */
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

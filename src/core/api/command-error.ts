export const EXIT = { failure: 1, usage: 2, needsUser: 3 } as const;

export type ExitCode = (typeof EXIT)[keyof typeof EXIT];

/** Ends the `applixure` command, with its message on standard error. */
export class CommandError extends Error {
  constructor(
    readonly exitCode: ExitCode,
    message: string,
  ) {
    super(message);
  }
}

export const failureError = (message: string) => new CommandError(EXIT.failure, message);
export const usageError = (message: string) => new CommandError(EXIT.usage, message);
export const needsUserError = (message: string) => new CommandError(EXIT.needsUser, message);
/** Wrong usage that was found before any request. */
export const notSentError = (problem: string) => usageError(`${problem} Nothing was sent.`);

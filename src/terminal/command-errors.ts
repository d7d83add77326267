import { CommandError, failureError, needsUserError } from '../base/command-error.ts';
import { asFailure } from '../base/failure.ts';
import { meaningOf } from '../base/failure-table.ts';

/** What the command says about an error, with the next step in the editor. */
export function commandErrorFor(error: unknown): CommandError {
  if (error instanceof CommandError) return error;
  const failure = asFailure(error);
  const { state, remedies } = meaningOf(failure);
  if (state === 'unreachable') return failureError(failure.message);
  const fix = `In VS Code, click the status bar item for ${remedies.map((remedy) => `"${remedy}"`).join(' or ')}.`;
  const then = failure.kind === 'key-grant' ? ' Then run "Applixure: Use in Terminal" for that account.' : '';
  return needsUserError(`${failure.message} ${fix}${then}`);
}

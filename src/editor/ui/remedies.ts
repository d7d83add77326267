// What each remedy in the failure table does when it is clicked.
import * as vscode from 'vscode';
import { Failure } from '../../base/failure.ts';
import { meaningOf, type Remedy } from '../../base/failure-table.ts';
import { EXTENSION_ID } from '../../sign-in/redirect.ts';

export type Action = () => unknown;
/** By title. */
export type Actions = Record<string, Action>;

/** The button that leads back into the guided set-up. */
export const CHANGE_SET_UP = 'Change Set-up';

/** The argument that every command takes. */
export interface Target {
  providerId?: string;
  sessionId?: string;
}

/** A failure whose remedies continue what was interrupted, instead of running a command from its start. */
export class ResumableFailure extends Failure {
  constructor(
    { kind, message }: Failure,
    readonly resume: Partial<Record<Remedy, Action>>,
    /** Buttons that follow those of its kind. */
    readonly more: Actions = {},
  ) {
    super(kind, message);
  }
}

export function command(name: string, argument?: unknown): Action {
  return () => vscode.commands.executeCommand(name, argument);
}

export const openSettings = command('workbench.action.openSettings', `@ext:${EXTENSION_ID}`);

export function remediesFor(failure: Failure, target: Target = {}): Actions {
  const actions: Record<Remedy, Action> = {
    'Check Connection': command('applixure.checkConnection', { providerId: target.providerId }),
    'Choose Scopes': command('applixure.chooseScopes', target),
    'Enter New Secret': command('applixure.signInWithApiKey', target),
    'Open Settings': openSettings,
    'Set Client Secret': command('applixure.setClientSecret', { providerId: target.providerId }),
    'Show Log': command('applixure.showLog'),
    'Sign In Again': command('applixure.signIn', target),
    'Use Localhost Redirect': openSettings,
    'Use the Browser': command('applixure.signIn', { providerId: target.providerId }),
    ...(failure instanceof ResumableFailure && failure.resume),
  };
  const remedies = Object.fromEntries(meaningOf(failure).remedies.map((remedy) => [remedy, actions[remedy]]));
  return { ...remedies, ...(failure instanceof ResumableFailure && failure.more) };
}

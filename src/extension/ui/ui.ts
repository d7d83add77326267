// Shows notifications and handles their buttons. Each notification says what happened and on which server, and has a
// button for the next step.
import type { Clock } from '../../core/base/clock.ts';
import { Emitter } from '../../core/base/emitter.ts';
import { meaningOf, type Remedy } from '../../core/base/failure-table.ts';
import { asFailure, Failure } from '../../core/base/failure.ts';
import type { Log } from '../../core/base/log.ts';
import { plainText } from '../../core/base/text.ts';
import type { Services } from '../services.ts';
import { EXTENSION_ID } from '../sign-in/redirect.ts';
import { brief, MORE } from './brief.ts';
import type { Editor, Level, Row } from './editor.ts';

/** Work that finishes within this time shows no progress notification. */
const PROGRESS_DELAY_MS = 1_000;
/** The button that returns to the guided setup. */
export const CHANGE_SETUP = 'Change Setup';

export type Action = () => unknown;
/** Actions by the titles of their buttons. */
export type Actions = Record<string, Action>;

/** The argument that every command accepts. */
export interface Target {
  providerId?: string;
  sessionId?: string;
  accountId?: string;
  /** A name in the `servers` setting. An empty string means the default server. */
  server?: string;
}

/** Selects some of a provider's services by name, so that each flow declares which ones it uses. */
export type Uses<Name extends keyof Services | 'editor' | 'ui'> = Pick<Services & { editor: Editor; ui: Ui }, Name>;

/** A failure whose buttons continue the interrupted work instead of restarting a command. */
export class ResumableFailure extends Failure {
  constructor(
    { kind, problem, advice }: Failure,
    readonly resume: Partial<Record<Remedy, Action>>,
    /** Additional buttons, which follow the standard buttons for this kind of failure. */
    readonly more: Actions = {},
    /** Additional buttons, which come before the standard buttons for this kind of failure. */
    readonly first: Actions = {},
  ) {
    super(kind, problem, advice);
  }
}

export class Ui {
  readonly openSettings = this.command('workbench.action.openSettings', `@ext:${EXTENSION_ID}`);
  /** Fires when the buttons are retired, so that flows can discard their answers and stop waiting for a browser. */
  readonly retiring = new Emitter();

  /**
   * The actions of the notifications that are still open. They are tracked because they can hold a secret and VS Code
   * cannot close a notification.
   */
  private readonly openButtons = new Set<Actions>();

  constructor(private readonly dependencies: { editor: Editor; clock: Clock; log: Log }) {}

  /**
   * Disables all open buttons. After Forget All in any window, nothing on the screen may restore an account or a
   * secret.
   */
  retireButtons(): void {
    this.retiring.fire();
    const explain = () =>
      this.notify('info', 'That notification appeared before Forget All was run, so its button no longer works.', {
        'Manage Accounts': this.command('applixure.manageAccounts'),
      });
    for (const buttons of this.openButtons) for (const title of Object.keys(buttons)) buttons[title] = explain;
  }

  /**
   * Shows a notification. It is never awaited, because it can stay open for hours and a provider call must not wait for
   * it. Put the most likely fix first, because later sentences and buttons move behind "More…". Give it a button,
   * because VS Code truncates a notification without one to a single line.
   */
  notify(level: Level, text: string, actions: Actions, target?: Target): void {
    const { log } = this.dependencies;
    const buttons = { ...actions };
    this.openButtons.add(buttons);
    if (level !== 'info') log.warn(plainText(text));
    // A closing window rejects every notification. Reporting that with another notification would loop and block a
    // final refresh.
    this.showUntilAnswered(level, plainText(text), Object.keys(buttons))
      .catch(() => undefined)
      .finally(() => this.openButtons.delete(buttons))
      .then((button) => button && buttons[button]?.())
      .catch((error: unknown) => this.showFailure(error, target));
  }

  /** Resolves with the button that the user presses, in the notification or in the modal behind its `MORE`. */
  private async showUntilAnswered(level: Level, text: string, titles: string[]): Promise<string | undefined> {
    const { editor } = this.dependencies;
    const shown = brief(text, titles);
    const pressed = await editor.showMessage(level, shown.text, shown.titles);
    return pressed === MORE ? editor.choose(shown.text, text.slice(shown.text.length).trim(), titles) : pressed;
  }

  showFailure(error: unknown, target?: Target): void {
    const failure = asFailure(error);
    if (failure.kind !== 'cancelled') this.notify('error', failure.message, this.remediesFor(failure, target), target);
  }

  async confirm(question: string, detail: string, button: string): Promise<boolean> {
    return (await this.dependencies.editor.choose(question, detail, [button])) === button;
  }

  /** Asks the user only if there are several rows. Returns undefined if there are none. */
  async pickIfSeveral<T extends Row>(title: string, placeholder: string, rows: T[]): Promise<T | undefined> {
    return rows.length > 1 ? this.dependencies.editor.pick({ title }, { placeholder, rows }) : rows[0];
  }

  /** Runs the action that the user picks. If there is only one action, it runs without a question. */
  async runOneOf(title: string, actions: Actions, details: Record<string, string> = {}): Promise<void> {
    const rows = Object.entries(actions).map(([label, run]) => ({ label, detail: details[label], run }));
    const chosen = await this.pickIfSeveral(title, 'What do you want to do?', rows);
    await chosen?.run();
  }

  /** Runs `work`. If it turns out to be slow, a notification appears that lets the user cancel it. */
  withProgress<T>(title: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { editor, clock } = this.dependencies;
    const abort = new AbortController();
    const result = work(abort.signal);
    const ended = result.catch(() => undefined);
    const show = () =>
      void editor.showProgress(
        title,
        () => abort.abort(),
        () => ended,
      );
    return result.finally(clock.after(PROGRESS_DELAY_MS, show));
  }

  command(name: string, argument?: unknown): Action {
    return () => this.dependencies.editor.runCommand(name, argument);
  }

  /** Maps each remedy in the failure table to the action that its button runs. */
  remediesFor(failure: Failure, target: Target = {}): Actions {
    const actions: Record<Remedy, Action> = {
      'Check Connection': this.command('applixure.checkConnection', target),
      'Choose Scopes': this.command('applixure.chooseScopes', target),
      'Enter New Secret': this.command('applixure.signInWithApiKey', target),
      'Open Manual': this.command('applixure.openManual'),
      'Open Settings': this.openSettings,
      'Reload Window': this.command('workbench.action.reloadWindow'),
      'Set Client Secret': this.command('applixure.setClientSecret', target),
      'Show Log': this.command('applixure.showLog'),
      'Sign In Again': this.command('applixure.signIn', target),
      'Try Without Forcing a Login': this.command('applixure.signIn', target),
      'Use Localhost Redirect': this.openSettings,
      'Use the Browser': this.command('applixure.signIn', { ...target, asPerson: true }),
      ...(failure instanceof ResumableFailure && failure.resume),
    };
    const remedies = Object.fromEntries(meaningOf(failure).remedies.map((remedy) => [remedy, actions[remedy]]));
    return failure instanceof ResumableFailure ? { ...failure.first, ...remedies, ...failure.more } : remedies;
  }
}

// Notifications. Each says what happened and at which server, with a button for the next step.
import * as vscode from 'vscode';
import { asFailure } from '../../base/failure.ts';
import { plainText } from '../../base/text.ts';
import { log } from './log.ts';
import { type Actions, remediesFor, type Target } from './remedies.ts';

/** Work that ends sooner than this shows no notification. */
const PROGRESS_DELAY_MS = 1_000;

const SHOW = {
  info: (text: string, buttons: string[]) => vscode.window.showInformationMessage(text, ...buttons),
  warning: (text: string, buttons: string[]) => vscode.window.showWarningMessage(text, ...buttons),
  error: (text: string, buttons: string[]) => vscode.window.showErrorMessage(text, ...buttons),
};

/**
 * Never awaited: a notification can stay for hours, and a provider call must not wait for it.
 * Give it a button, as VS Code cuts a notification without one down to a single line.
 */
export function notify(level: keyof typeof SHOW, text: string, buttons: Actions, target?: Target): void {
  if (level !== 'info') log.warn(plainText(text));
  // A closing window rejects every notification. Reporting that with another would loop, and starve a last refresh.
  Promise.resolve(SHOW[level](plainText(text), Object.keys(buttons)))
    .then(
      (button) => button && buttons[button]?.(),
      () => undefined,
    )
    .catch((error: unknown) => showFailure(error, target));
}

export function showFailure(error: unknown, target?: Target): void {
  const failure = asFailure(error);
  if (failure.kind !== 'cancelled') notify('error', failure.message, remediesFor(failure, target), target);
}

/** Good news needs no more than a moment in the status bar. */
export function showSuccess(text: string): void {
  vscode.window.setStatusBarMessage(`$(check) ${text}`, 4_000);
}

/** A modal, because any extension can run the commands that ask. Resolves with the button, or undefined for Cancel. */
export async function choose(question: string, detail: string, buttons: string[]): Promise<string | undefined> {
  return vscode.window.showWarningMessage(plainText(question), { modal: true, detail }, ...buttons);
}

export async function confirm(question: string, detail: string, button: string): Promise<boolean> {
  return (await choose(question, detail, [button])) === button;
}

/** Runs `work`, with a notification that can cancel it once it turns out to be slow. */
export async function withProgress<T>(title: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const abort = new AbortController();
  const result = work(abort.signal);
  const show = () =>
    vscode.window.withProgress(
      { location: vscode.ProgressLocation.Notification, title, cancellable: true },
      (_, token) => {
        token.onCancellationRequested(() => abort.abort());
        return result.catch(() => undefined);
      },
    );
  const timer = setTimeout(() => void show(), PROGRESS_DELAY_MS);
  return result.finally(() => clearTimeout(timer));
}

// Notifications. Each says what happened and at which server, with a button for the next step.
import * as vscode from 'vscode';
import { asFailure, type FailureKind } from '../../base/failure.ts';
import { plainText, shorten } from '../../base/text.ts';
import type { Notice } from '../../sessions/refresher.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { EXTENSION_ID } from '../../sign-in/redirect.ts';
import type { SignInFlow } from '../sign-in/sign-in-flow.ts';

type Buttons = Record<string, () => PromiseLike<unknown>>;

const SHOW = {
  info: (text: string, buttons: string[]) => vscode.window.showInformationMessage(text, ...buttons),
  warning: (text: string, buttons: string[]) => vscode.window.showWarningMessage(text, ...buttons),
  error: (text: string, buttons: string[]) => vscode.window.showErrorMessage(text, ...buttons),
};

/** Never awaited: a notification can stay for hours, and a provider call must not wait on it. */
export function notify(level: keyof typeof SHOW, text: string, buttons: Buttons = {}): void {
  Promise.resolve(SHOW[level](plainText(text), Object.keys(buttons)))
    .then((button) => button && buttons[button]?.())
    .catch(showFailure);
}

/** Good news needs no more than a moment in the status bar. */
export function say(text: string): void {
  vscode.window.setStatusBarMessage(`$(check) ${text}`, 4_000);
}

function command(name: string, ...args: unknown[]): () => PromiseLike<unknown> {
  return () => vscode.commands.executeCommand(name, ...args);
}

export function openSettings(): Buttons {
  return { 'Open Settings': command('workbench.action.openSettings', `@ext:${EXTENSION_ID}`) };
}

function remedy(kind: FailureKind, providerId?: string): Buttons {
  if (['settings', 'port', 'client', 'scope'].includes(kind)) return openSettings();
  if (['dns', 'proxy', 'certificate', 'network', 'unavailable', 'reply'].includes(kind)) {
    return { 'Check Connection': command('applixure.checkConnection', { providerId }) };
  }
  // Always some button: the editor cuts a notification without one down to a single line.
  return { 'Show Log': command('applixure.showLog') };
}

export function showFailure(error: unknown, providerId?: string): void {
  const { kind, message } = asFailure(error);
  if (kind !== 'cancelled') notify('error', message, remedy(kind, providerId));
}

export function showNotice(sessions: Sessions, notice: Notice, signInFlow: SignInFlow): void {
  const { session } = notice;
  const { id: providerId, label: server } = sessions.vendor;
  const { label } = session.account;
  const again = () => signInFlow.again(sessions, session);
  switch (notice.kind) {
    case 'narrowed': {
      const missing = shorten(notice.missing.join(', '), 300);
      return notify(
        'warning',
        `${server} did not grant ${label} these scopes: ${missing}. If you need them, ask an administrator.`,
        { 'Manage Accounts': command('applixure.manageAccounts') },
      );
    }
    case 'ended':
      return notify('warning', `${label} is signed out. ${notice.failure.message}`, { 'Sign In Again': again });
    case 'credentials': {
      const fix: Buttons = session.keySecret
        ? { 'Enter New Secret': again }
        : { 'Set Client Secret': command('applixure.setClientSecret', { providerId }) };
      return notify('error', `${label} cannot get a new token. ${notice.failure.message}`, fix);
    }
    case 'unsaved': {
      const text = `${label} is signed in, but the editor's secret storage failed. Unlock the keyring before you close this window.`;
      return notify('warning', text, remedy('storage'));
    }
  }
}

/** A modal, as any extension can run the commands that ask. */
export async function confirm(question: string, detail: string, button: string): Promise<boolean> {
  return (await vscode.window.showWarningMessage(plainText(question), { modal: true, detail }, button)) === button;
}

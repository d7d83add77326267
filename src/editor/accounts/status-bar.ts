import * as vscode from 'vscode';
import type { Emitter } from '../../base/emitter.ts';
import { plainText } from '../../base/text.ts';
import { EXTENSION_ID } from '../../sign-in/redirect.ts';
import type { Allowed } from '../../terminal/permission.ts';
import { showFailure } from '../ui/notifications.ts';
import { runOneOf } from '../ui/prompts.ts';
import { type Actions, command } from '../ui/remedies.ts';
import { promptsWhenSignedOut } from '../ui/settings.ts';
import type { ProviderStatus, StatusView } from './provider-status.ts';

const CLICK = 'applixure.clickStatusBarItem';

/** By the context key that completes each. */
const WALKTHROUGH_STEPS: Record<string, string> = {
  'applixure.signedIn': 'sign-in',
  'applixure.terminalAllowed': 'terminal',
};

/** VS Code misses a context key that was set before it first read the walkthrough. */
function tickWalkthrough(step: string): void {
  // It saves the tick, and then rejects if it has not read the walkthrough yet.
  vscode.commands
    .executeCommand('welcome.markStepComplete', `${EXTENSION_ID}#start#${step}`)
    .then(undefined, () => undefined);
}

interface PendingSignIn {
  changed: Emitter;
  waiting: { label: string; actions: Actions } | undefined;
}

/** The status bar item, and the context keys that hide commands which cannot apply. */
export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('applixure.status', vscode.StatusBarAlignment.Right);
  private readonly click = vscode.commands.registerCommand(
    CLICK,
    () => this.view && runOneOf(this.view.text, this.view.actions).catch(showFailure),
  );
  private readonly context = new Map<string, boolean>();
  private view?: StatusView;

  constructor(
    private readonly providers: readonly ProviderStatus[],
    private readonly signIn: PendingSignIn,
    private readonly inTerminal: () => Allowed[],
  ) {
    Object.assign(this.item, { name: 'Applixure Account', command: CLICK });
    for (const { changed } of [signIn, ...providers]) changed.on(() => this.update());
  }

  update(): void {
    const inTerminal = this.inTerminal().map(({ account, readOnly }) =>
      readOnly ? `${account.label} (read-only)` : account.label,
    );
    const signedIn = this.signedIn();
    this.setContext('applixure.signedIn', !!signedIn);
    this.setContext('applixure.waiting', !!this.signIn.waiting);
    this.setContext('applixure.terminalAllowed', inTerminal.length > 0);
    const problem = this.providers.map((each) => each.problem()).find(Boolean);
    const ended = this.providers.map((each) => each.endedView()).find(Boolean);
    this.view = this.signingIn() ?? problem ?? signedIn ?? ended ?? this.signedOut();
    if (!this.view) {
      this.item.text = '';
      this.item.hide();
      return;
    }
    const { icon, text, tooltip } = this.view;
    const shown = {
      text: `$(${icon}) ${text}${inTerminal.length ? ' $(terminal)' : ''}`,
      tooltip: plainText(inTerminal.length ? `${tooltip} Used in the terminal: ${inTerminal.join(', ')}.` : tooltip),
    };
    // Each assignment is a message to the window, and most refreshes change nothing here.
    if (shown.text !== this.item.text || shown.tooltip !== this.item.tooltip) {
      const backgroundColor = icon === 'warning' ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
      Object.assign(this.item, shown, { backgroundColor }).show();
    }
  }

  dispose(): void {
    this.item.dispose();
    this.click.dispose();
  }

  private signingIn(): StatusView | undefined {
    const { label, actions } = this.signIn.waiting ?? {};
    const tooltip = 'Finish in your browser, or click for other ways to continue.';
    return actions && { icon: 'loading~spin', text: `Signing in to ${label}`, tooltip, actions };
  }

  private signedIn(): StatusView | undefined {
    const signedIn = this.providers
      .map((each) => ({ vendor: each.vendor, labels: each.labels() }))
      .filter(({ labels }) => labels.length);
    const lines = signedIn.map(({ vendor, labels }) => `${vendor.label}: ${labels.join(', ')}.`);
    const more = signedIn.length > 1 ? ` +${signedIn.length - 1}` : '';
    const actions = { 'Manage Accounts': command('applixure.manageAccounts') };
    return (
      signedIn[0] && {
        icon: 'key',
        text: signedIn[0].vendor.label + more,
        tooltip: `Signed in to ${lines.join(' ')}`,
        actions,
      }
    );
  }

  private signedOut(): StatusView | undefined {
    // Someone who set up only another vendor's server is offered that one.
    const { vendor } = this.providers.find(({ hasClientId }) => hasClientId) ?? this.providers[0] ?? {};
    if (!vendor || !promptsWhenSignedOut()) return undefined;
    const text = `Sign in to ${vendor.label}`;
    return {
      icon: 'sign-in',
      text,
      tooltip: text,
      actions: { [text]: command('applixure.signIn', { providerId: vendor.id }) },
    };
  }

  private setContext(key: string, value: boolean): void {
    if (this.context.get(key) === value) return;
    this.context.set(key, value);
    void vscode.commands.executeCommand('setContext', key, value);
    const step = WALKTHROUGH_STEPS[key];
    if (value && step) tickWalkthrough(step);
  }
}

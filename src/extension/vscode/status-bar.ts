import * as vscode from 'vscode';
import { plainText } from '../../core/base/text.ts';
import { type StatusView, statusView, type Watched } from '../accounts/status.ts';
import type { Browser } from '../sign-in/browser.ts';
import { EXTENSION_ID } from '../sign-in/redirect.ts';
import type { Terminals } from '../terminal/installer.ts';
import type { Ui, Uses } from '../ui/ui.ts';

const CLICK = 'applixure.clickStatusBarItem';

/** The walkthrough's steps, by the context key that completes each step. */
const WALKTHROUGH_STEPS: Record<string, string> = {
  'applixure.signedIn': 'sign-in',
  'applixure.terminalAllowed': 'terminal',
};

/**
 * Marks a step as done directly, because VS Code misses a context key that was set before it first loaded the
 * walkthrough.
 */
function tickWalkthrough(step: string): void {
  // This command saves the step as done, and then rejects if VS Code has not loaded the walkthrough yet.
  vscode.commands
    .executeCommand('welcome.markStepComplete', `${EXTENSION_ID}#start#${step}`)
    .then(undefined, () => undefined);
}

interface Dependencies {
  providers: readonly (Watched & Uses<'refresher'>)[];
  browser: Browser;
  terminals: Terminals;
  ui: Ui;
}

/** Maintains the status bar item, and the context keys that hide commands that do not apply. */
export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('applixure.status', vscode.StatusBarAlignment.Right);
  private readonly click = vscode.commands.registerCommand(CLICK, () => this.runAction());
  private readonly context = new Map<string, boolean>();
  private view?: StatusView;
  private pendingUpdate?: Promise<void>;

  constructor(private readonly dependencies: Dependencies) {
    Object.assign(this.item, { name: 'Applixure Account', command: CLICK });
    const events = dependencies.providers.flatMap(({ accounts, refresher }) => [accounts.changed, refresher.delayed]);
    for (const event of [dependencies.browser.changed, ...events]) event.on(() => this.updateSoon());
  }

  /** Schedules one update for several events, because one change to the storage fires an event for each provider. */
  updateSoon(): void {
    this.pendingUpdate ??= Promise.resolve().then(() => {
      this.pendingUpdate = undefined;
      this.update();
    });
  }

  private update(): void {
    const { providers, browser, terminals } = this.dependencies;
    const inTerminal = terminals
      .allowed()
      .map(({ account, readOnly }) => account.label + (readOnly ? ' (read-only)' : ''));
    this.setContext(
      'applixure.signedIn',
      providers.some(({ accounts }) => accounts.all().length),
    );
    const withServers = providers.filter(({ config }) => config.entryNames.length);
    this.setContext('applixure.hasServers', withServers.length > 0);
    for (const each of providers)
      this.setContext(`applixure.hasServers.${each.config.vendor.id}`, withServers.includes(each));
    this.setContext('applixure.waiting', !!browser.waiting);
    this.setContext('applixure.terminalAllowed', inTerminal.length > 0);
    this.view = statusView(providers, terminals.allowed(), browser.waiting);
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
    // Assign only changed values, because each assignment sends a message to the window and most refreshes change
    // nothing here.
    if (shown.text !== this.item.text || shown.tooltip !== this.item.tooltip) {
      const backgroundColor = icon === 'warning' ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
      Object.assign(this.item, shown, { backgroundColor }).show();
    }
  }

  dispose(): void {
    this.item.dispose();
    this.click.dispose();
  }

  private async runAction(): Promise<void> {
    const { ui } = this.dependencies;
    const { view } = this;
    if (view) await ui.runOneOf(view.text, view.actions, view.details).catch((error) => ui.showFailure(error));
  }

  private setContext(key: string, value: boolean): void {
    if (this.context.get(key) === value) return;
    this.context.set(key, value);
    void vscode.commands.executeCommand('setContext', key, value);
    const step = WALKTHROUGH_STEPS[key];
    if (value && step) tickWalkthrough(step);
  }
}

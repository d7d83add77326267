import * as vscode from 'vscode';
import type { Emitter } from '../../base/emitter.ts';
import { meaningOf } from '../../base/failure-table.ts';
import { plainText } from '../../base/text.ts';
import { distinctAccounts } from '../../sessions/session.ts';
import type { FailedRefresh } from '../../sessions/token-source.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import { showFailure } from '../ui/notifications.ts';
import { runOneOf } from '../ui/prompts.ts';
import { type Actions, command, remediesFor } from '../ui/remedies.ts';
import { promptsWhenSignedOut } from '../ui/settings.ts';
import type { SignInAgain } from './notices.ts';
import type { TerminalUse } from './terminal-use.ts';

const CLICK = 'applixure.clickStatusBarItem';

interface StatusView {
  icon: string;
  text: string;
  tooltip: string;
  /** What a click does. With several, the user picks one. */
  actions: Actions;
}

interface PendingSignIn {
  changed: Emitter;
  waiting: { label: string; actions: Actions } | undefined;
}

function failureView({ vendor }: ProviderServices, { session, failure }: FailedRefresh): StatusView {
  const actions = remediesFor(failure, { providerId: vendor.id, sessionId: session.id });
  const needsUser =
    'Sign In Again' in actions ? `Sign in to ${vendor.label} again` : `${vendor.label} needs a new secret`;
  const text = meaningOf(failure).state === 'unreachable' ? `Cannot reach ${vendor.label}` : needsUser;
  return { icon: 'warning', text, tooltip: `${session.account.label}: ${failure.message}`, actions };
}

/** The status bar item, and the context keys that hide commands which cannot apply. */
export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('applixure.status', vscode.StatusBarAlignment.Right);
  private readonly click = vscode.commands.registerCommand(
    CLICK,
    () => this.view && runOneOf(this.view.text, this.view.actions).catch(showFailure),
  );
  /** The session that ended by itself at a provider, until the next sign-in or sign-out there. */
  private readonly ended = new Map<ProviderServices, FailedRefresh>();
  private readonly context = new Map<string, boolean>();
  private view?: StatusView;

  constructor(
    private readonly providers: readonly ProviderServices[],
    private readonly signIn: PendingSignIn,
    private readonly terminal: TerminalUse,
    private readonly signInAgain: SignInAgain,
  ) {
    Object.assign(this.item, { name: 'Applixure Account', command: CLICK });
    for (const event of [signIn.changed, terminal.changed]) event.on(() => this.update());
    for (const provider of providers) {
      provider.refresher.failuresChanged.on(() => this.update());
      provider.sessions.changed.on(({ added, removed }) => {
        if (added.length || removed.length) this.ended.delete(provider);
        this.update();
      });
      provider.notices.on((notice) => {
        if (notice.kind === 'refresh-failed' && meaningOf(notice.failure).state === 'ended')
          this.ended.set(provider, notice);
        this.update();
      });
    }
  }

  update(): void {
    const inTerminal = this.terminal.allowed().map(({ account }) => account.label);
    this.setContext(
      'applixure.signedIn',
      this.providers.some(({ sessions }) => sessions.visible.length > 0),
    );
    this.setContext('applixure.waiting', !!this.signIn.waiting);
    this.setContext('applixure.terminalAllowed', inTerminal.length > 0);
    this.view =
      this.signingIn() ??
      this.providers.map((each) => this.problem(each)).find(Boolean) ??
      this.signedIn() ??
      this.signedOut();
    if (!this.view) return Object.assign(this.item, { text: '' }).hide();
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

  private problem(provider: ProviderServices): StatusView | undefined {
    const { vendor, config, tokens } = provider;
    if (config.problem) {
      const actions = { 'Check Connection': command('applixure.checkConnection', { providerId: vendor.id }) };
      return { icon: 'warning', text: `Check ${vendor.label} settings`, tooltip: config.problem.message, actions };
    }
    const [failing] = tokens.failing();
    if (failing) return failureView(provider, failing);
    const ended = promptsWhenSignedOut() ? this.ended.get(provider) : undefined;
    return (
      ended && {
        ...failureView(provider, ended),
        actions: { 'Sign In Again': () => this.signInAgain(provider, ended.session) },
      }
    );
  }

  private signedIn(): StatusView | undefined {
    const signedIn = this.providers.filter(({ sessions }) => sessions.visible.length);
    const lines = signedIn.map(({ vendor, sessions }) => {
      const labels = distinctAccounts(sessions.visible).map(({ label }) => label);
      return `${vendor.label}: ${labels.join(', ')}.`;
    });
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
    const { vendor } = this.providers.find(({ config }) => config.current?.clientId) ?? this.providers[0] ?? {};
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
    if (this.context.get(key) !== value) void vscode.commands.executeCommand('setContext', key, value);
    this.context.set(key, value);
  }
}

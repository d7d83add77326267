import * as vscode from 'vscode';
import { Failure } from '../../base/failure.ts';
import { plainText } from '../../base/text.ts';
import type { Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { distinctAccounts } from '../../sign-in/identity.ts';
import type { Browser } from '../sign-in/browser.ts';
import { promptsWhenSignedOut } from '../ui/settings.ts';

interface StatusView {
  text: string;
  tooltip: string;
  command: string;
  providerId?: string;
  sessionId?: string;
  warning?: boolean;
}

/** The status bar item, and the context keys that hide commands which cannot apply. */
export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('applixure.status', vscode.StatusBarAlignment.Right);
  /** Providers at which a session ended by itself, until the next sign-in or sign-out there. */
  private readonly ended = new Map<Sessions, string>();
  private readonly context = new Map<string, boolean>();

  constructor(
    private readonly all: readonly Sessions[],
    private readonly browser: Browser,
  ) {
    this.item.name = 'Applixure Account';
    browser.changed.on(() => this.update());
    for (const sessions of all) {
      sessions.refresher.troubleChanged.on(() => this.update());
      sessions.changed.on(({ added, removed }) => {
        if (added.length || removed.length) this.ended.delete(sessions);
        this.update();
      });
      sessions.refresher.notices.on((notice) => {
        if (notice.kind === 'ended') this.ended.set(sessions, notice.failure.message);
        this.update();
      });
    }
  }

  update(): void {
    this.setContext(
      'applixure.signedIn',
      this.all.some(({ visible }) => visible.length > 0),
    );
    this.setContext('applixure.waiting', !!this.browser.waiting);
    const look = this.signingIn() ?? this.all.map((sessions) => this.problem(sessions)).find(Boolean) ?? this.calm();
    if (!look) return this.item.hide();
    const { text, tooltip, command, providerId, sessionId, warning } = look;
    Object.assign(this.item, {
      text,
      tooltip: plainText(tooltip),
      command: { title: text, command, arguments: [{ providerId, sessionId }] },
      backgroundColor: warning ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined,
    });
    this.item.show();
  }

  dispose(): void {
    this.item.dispose();
  }

  private signingIn(): StatusView | undefined {
    const label = this.browser.waiting?.server.vendor.label;
    const tooltip = "Finish in your browser, or click to paste the browser's address.";
    return label
      ? { text: `$(loading~spin) Signing in to ${label}`, tooltip, command: 'applixure.pasteCallback' }
      : undefined;
  }

  private problem(sessions: Sessions): StatusView | undefined {
    const { id: providerId, label } = sessions.vendor;
    const warn = (text: string, tooltip: string, command: string, session?: Session) =>
      ({
        text: `$(warning) ${text}`,
        tooltip,
        command,
        providerId,
        sessionId: session?.id,
        warning: true,
      }) satisfies StatusView;
    if (sessions.configured instanceof Failure) {
      return sessions.inUse
        ? warn(`Check ${label} settings`, sessions.configured.message, 'applixure.checkConnection')
        : undefined;
    }
    for (const session of sessions.visible) {
      const failure = sessions.refresher.trouble(session);
      if (!failure) continue;
      return ['client', 'scope', 'refused'].includes(failure.kind)
        ? warn(`Sign in to ${label} again`, failure.message, 'applixure.signIn', session)
        : warn(`Cannot reach ${label}`, failure.message, 'applixure.checkConnection');
    }
    const ended = promptsWhenSignedOut() && this.ended.get(sessions);
    return ended ? warn(`Sign in to ${label} again`, ended, 'applixure.signIn') : undefined;
  }

  private calm(): StatusView | undefined {
    const signedIn = this.all.filter(({ visible }) => visible.length);
    if (signedIn[0]) {
      const lines = signedIn.map(
        ({ vendor, visible }) =>
          `${vendor.label}: ${distinctAccounts(visible)
            .map(({ label }) => label)
            .join(', ')}.`,
      );
      const text = `$(key) ${signedIn[0].vendor.label}${signedIn.length > 1 ? ` +${signedIn.length - 1}` : ''}`;
      return { text, tooltip: `Signed in to ${lines.join(' ')}`, command: 'applixure.manageAccounts' };
    }
    // Someone who set up only another vendor's server is offered that one.
    const usual =
      this.all.find(({ configured }) => !(configured instanceof Failure) && configured.clientId) ?? this.all[0];
    if (!usual || !promptsWhenSignedOut()) return undefined;
    const { id: providerId, label } = usual.vendor;
    return {
      text: `$(sign-in) Sign in to ${label}`,
      tooltip: `Sign in to ${label}`,
      command: 'applixure.signIn',
      providerId,
    };
  }

  private setContext(key: string, value: boolean): void {
    if (this.context.get(key) !== value) void vscode.commands.executeCommand('setContext', key, value);
    this.context.set(key, value);
  }
}

import * as vscode from 'vscode';
import type { Accounts, EndedAccount } from '../../accounts/accounts.ts';
import type { Clock } from '../../base/clock.ts';
import { plainText } from '../../base/text.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import { timeLeft } from '../../sessions/freshness.ts';
import type { ServerRecords } from '../../sessions/server-records.ts';
import { canRefresh, missingScopes, type Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import type { TokenSource } from '../../sessions/token-source.ts';
import type { TerminalUse } from '../terminal/terminal-use.ts';
import { showFailure } from '../ui/notifications.ts';
import { type Action, command } from '../ui/remedies.ts';
import type { SessionActions } from './session-actions.ts';

export interface Button extends vscode.QuickInputButton {
  iconPath: vscode.ThemeIcon;
  run: () => Promise<unknown>;
}

export interface Item extends vscode.QuickPickItem {
  buttons?: Button[];
}

function item(session: Session, facts: string[], buttons: Button[]): Item {
  const missing = missingScopes(session);
  const granted = `Granted: ${session.granted.join(', ') || "the registration's defaults"}`;
  return {
    label: session.account.label,
    description: [session.keySecret ? 'API key' : 'Browser', ...facts].join(' · '),
    // What is missing comes first, as a long line is cut off.
    detail: plainText(missing.length ? `Missing: ${missing.join(', ')} · ${granted}` : granted),
    buttons,
  };
}

/** One provider's rows in the account list. */
export class SessionItems {
  constructor(
    private readonly config: ServerConfig,
    private readonly servers: ServerRecords,
    private readonly sessions: Sessions,
    private readonly accounts: Accounts,
    private readonly tokens: TokenSource,
    private readonly actions: SessionActions,
    private readonly terminal: TerminalUse,
    private readonly signInAgain: (ended: EndedAccount) => Promise<unknown>,
    private readonly clock: Clock,
  ) {}

  async visible(): Promise<Item[]> {
    const { config, actions } = this;
    const providerId = config.vendor.id;
    return (await this.sessions.list()).map((session) =>
      item(
        session,
        [this.remaining(session), ...this.terminalState(session), config.server.name],
        [
          this.button('refresh', 'Refresh', () => actions.refresh(session)),
          this.button('copy', 'Copy Access Token', () => actions.copyToken(session)),
          ...this.terminalButtons(session),
          this.button('edit', 'Rename Account', () => actions.rename(session.account)),
          this.button('sign-in', 'Sign In Again', command('applixure.signIn', { providerId, sessionId: session.id })),
          this.button('sign-out', 'Sign Out', () => actions.signOut(session)),
        ],
      ),
    );
  }

  /** The accounts whose sessions ended by themselves. */
  ended(): Item[] {
    const server = this.config.current;
    if (!server) return [];
    return this.accounts.ended(server).map((ended) => ({
      label: ended.account.label,
      description: `Session ended · ${server.name}`,
      buttons: [
        this.button('sign-in', 'Sign In Again', () => this.signInAgain(ended)),
        this.button('sign-out', 'Sign Out', () => this.actions.signOutEnded(ended.account)),
      ],
    }));
  }

  /** The sessions of servers that are not in the settings now, each under its server. */
  hidden(): Item[] {
    const { config, actions } = this;
    const groups = new Map<string, Item[]>();
    for (const session of this.sessions.hidden) {
      const server = this.sessions.serverOf(session);
      const name = server?.name ?? `${config.vendor.label} (address not recorded)`;
      const buttons = [
        ...(server ? [this.button('arrow-swap', 'Switch to This Server', () => actions.switchServer(session))] : []),
        ...(server ? this.terminalButtons(session) : []),
        this.button('edit', 'Rename Account', () => actions.rename(session.account)),
        this.button('sign-out', 'Sign Out', () => actions.signOut(session)),
      ];
      const group = groups.get(name) ?? [{ label: `Not in use: ${name}`, kind: vscode.QuickPickItemKind.Separator }];
      groups.set(name, [...group, item(session, [...this.terminalState(session), name], buttons)]);
    }
    return [...groups.values()].flat();
  }

  private terminalState({ account }: Session): string[] {
    const permission = this.terminal.permissionOf(account);
    if (!permission) return [];
    return [permission.readOnly ? 'used in terminal, read-only' : 'used in terminal'];
  }

  private terminalButtons(session: Session): Button[] {
    const { config, servers, terminal } = this;
    // For an account that is allowed already, this changes its mode.
    const allow = this.button('terminal', 'Use in Terminal', () => terminal.allow({ config, servers }, session));
    const stop = this.button('debug-stop', 'Stop Use in Terminal', () => terminal.stopAccount(session.account));
    return terminal.permissionOf(session.account) ? [allow, stop] : [allow];
  }

  private button(icon: string, tooltip: string, action: Action): Button {
    const target = { providerId: this.config.vendor.id };
    const run = () =>
      Promise.resolve()
        .then(action)
        .catch((error: unknown) => showFailure(error, target));
    return { iconPath: new vscode.ThemeIcon(icon), tooltip, run };
  }

  private remaining(session: Session): string {
    const seconds = Math.ceil(timeLeft(session, this.clock) / 1000);
    if (seconds === Infinity) return 'no expiry known';
    if (seconds === 0)
      return this.tokens.failureOf(session) || !canRefresh(session) ? 'expired' : 'refreshes on next use';
    if (seconds < 120) return `${seconds} s left`;
    return seconds < 7200 ? `${Math.floor(seconds / 60)} min left` : `${Math.floor(seconds / 3600)} h left`;
  }
}

import * as vscode from 'vscode';
import type { Clock } from '../../base/clock.ts';
import { plainText } from '../../base/text.ts';
import { timeLeft } from '../../sessions/freshness.ts';
import { canRefresh, issuingServer, missingScopes } from '../../sessions/session.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import { showFailure } from '../ui/notifications.ts';
import { runOneOf } from '../ui/prompts.ts';
import { command } from '../ui/remedies.ts';
import { copyToken, refresh, signOut, switchServer } from './account-actions.ts';
import { listRows, type Row } from './selection.ts';
import type { TerminalUse } from './terminal-use.ts';

interface Button extends vscode.QuickInputButton {
  iconPath: vscode.ThemeIcon;
  run: (row: Row) => unknown;
}
interface Item extends vscode.QuickPickItem {
  row?: Row;
  buttons?: Button[];
}

function button(icon: string, tooltip: string, run: Button['run']): Button {
  return { iconPath: new vscode.ThemeIcon(icon), tooltip, run };
}

function signInAgain({ provider, session }: Row): unknown {
  return command('applixure.signIn', { providerId: provider.vendor.id, sessionId: session.id })();
}

function scopesOf({ session }: Row): string {
  const missing = missingScopes(session);
  const granted = `Granted: ${session.granted.join(', ') || "the registration's defaults"}`;
  // What is missing comes first, as a long line is cut off.
  return plainText(missing.length ? `Missing: ${missing.join(', ')} · ${granted}` : granted);
}

function item(row: Row, facts: string[], buttons: Button[]): Item {
  const description = [row.session.keySecret ? 'API key' : 'Browser', ...facts].join(' · ');
  return { label: row.session.account.label, description, detail: scopesOf(row), buttons, row };
}

/** The sessions of servers that are not in the settings now, each under its server. */
function hiddenItems(provider: ProviderServices): Item[] {
  const groups = new Map<string, Item[]>();
  for (const session of provider.sessions.hidden) {
    const server = issuingServer(session, provider.config);
    const name = server?.name ?? `${provider.vendor.label} (address not recorded)`;
    const buttons = [
      ...(server ? [button('arrow-swap', 'Switch to This Server', switchServer)] : []),
      button('sign-out', 'Sign Out', signOut),
    ];
    const group = groups.get(name) ?? [{ label: `Not in use: ${name}`, kind: vscode.QuickPickItemKind.Separator }];
    groups.set(name, [...group, item({ provider, session }, [name], buttons)]);
  }
  return [...groups.values()].flat();
}

/** The "Manage Accounts" list: a row for each session. */
export class AccountList {
  constructor(
    private readonly terminal: TerminalUse,
    private readonly clock: Clock,
  ) {}

  async show(providers: readonly ProviderServices[], addAccount: () => Promise<unknown>): Promise<void> {
    const list = vscode.window.createQuickPick<Item>();
    Object.assign(list, {
      title: 'Manage accounts',
      placeholder: 'Pick an account for its actions',
      matchOnDescription: true,
    });
    const fill = async () => {
      const visible = (await listRows(providers)).map((row) => this.visibleItem(row));
      list.items = [
        ...visible,
        { label: '$(add) Add an account…', alwaysShow: true },
        ...providers.flatMap(hiddenItems),
      ];
    };

    await fill();
    const chosen = await new Promise<Item | undefined>((resolve) => {
      list.onDidAccept(() => resolve(list.selectedItems[0]));
      list.onDidHide(() => resolve(undefined));
      list.onDidTriggerItemButton(async ({ item: { row }, button }) => {
        list.busy = true;
        if (row) await this.run(button as Button, row);
        list.busy = false;
        await fill();
      });
      list.show();
    }).finally(() => list.dispose());
    if (!chosen) return;

    const { row, label, buttons = [] } = chosen;
    if (!row) return void (await addAccount());
    // Row buttons need a mouse. This is the same for the keyboard.
    const actions = buttons.map(
      (each) => [`$(${each.iconPath.id}) ${each.tooltip}`, () => this.run(each, row)] as const,
    );
    await runOneOf(label, Object.fromEntries(actions), true);
  }

  private async run({ run }: Button, row: Row): Promise<void> {
    try {
      await run(row);
    } catch (error) {
      showFailure(error, { providerId: row.provider.vendor.id });
    }
  }

  private visibleItem(row: Row): Item {
    const { provider } = row;
    const inTerminal = this.terminal.allowed().some(({ account }) => account.id === row.session.account.id);
    return item(
      row,
      [this.remaining(row), ...(inTerminal ? ['used in terminal'] : []), provider.config.server.name],
      [
        button('refresh', 'Refresh', refresh),
        button('copy', 'Copy Access Token', copyToken),
        inTerminal
          ? button('debug-stop', 'Stop Use in Terminal', () => this.terminal.stop([provider]))
          : button('terminal', 'Use in Terminal', () => this.terminal.allow(row)),
        button('sign-in', 'Sign In Again', signInAgain),
        button('sign-out', 'Sign Out', signOut),
      ],
    );
  }

  private remaining({ provider, session }: Row): string {
    const seconds = Math.ceil(timeLeft(session, this.clock) / 1000);
    if (seconds === Infinity) return 'no expiry known';
    if (seconds === 0)
      return provider.refresher.lastFailure(session) || !canRefresh(session) ? 'expired' : 'refreshes on next use';
    if (seconds < 120) return `${seconds} s left`;
    return seconds < 7200 ? `${Math.floor(seconds / 60)} min left` : `${Math.floor(seconds / 3600)} h left`;
  }
}

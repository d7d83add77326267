import * as vscode from 'vscode';
import { plainText } from '../../base/text.ts';
import { canRefresh, missingScopes, timeLeft } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { copyToken, refresh, signOut } from './account-actions.ts';
import { listRows, type Row } from './selection.ts';
import { showFailure } from '../ui/notifications.ts';
import { pick } from '../ui/prompts.ts';

const action = (icon: string, tooltip: string, run: (row: Row) => Promise<void>) => ({
  iconPath: new vscode.ThemeIcon(icon),
  tooltip,
  label: `$(${icon}) ${tooltip}`,
  run,
});

type Action = ReturnType<typeof action>;
type Item = vscode.QuickPickItem & { row?: Row };

function remaining({ sessions, session }: Row): string {
  const seconds = Math.ceil(timeLeft(session, sessions.network.clock) / 1000);
  if (seconds === Infinity) return 'no expiry known';
  if (seconds === 0)
    return sessions.refresher.trouble(session) || !canRefresh(session) ? 'expired' : 'renews on next use';
  if (seconds < 120) return `${seconds} s left`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min left` : `${Math.floor(seconds / 3600)} h left`;
}

function describe(row: Row, buttons: Action[]): Item {
  const { session, sessions } = row;
  const missing = missingScopes(session);
  const granted = `Granted: ${session.granted.join(', ') || "the registration's defaults"}`;
  return {
    label: session.account.label,
    description: `${session.keySecret ? 'API key' : 'Browser'} · ${remaining(row)} · ${sessions.server.name}`,
    // What is missing comes first, as a long line is cut off.
    detail: plainText(missing.length ? `Missing: ${missing.join(', ')} · ${granted}` : granted),
    buttons,
    row,
  };
}

/** The "Manage Accounts" list: a row for each session. */
export async function showAccountList(all: readonly Sessions[], addAccount: () => Promise<unknown>): Promise<void> {
  const actions = [
    action('refresh', 'Refresh', refresh),
    action('copy', 'Copy Access Token', copyToken),
    action('sign-out', 'Sign Out', signOut),
  ];
  const list = vscode.window.createQuickPick<Item>();
  Object.assign(list, {
    title: 'Manage accounts',
    placeholder: 'Pick an account for its actions',
    matchOnDescription: true,
  });
  const fill = async () => {
    list.items = [
      ...(await listRows(all)).map((row) => describe(row, actions)),
      { label: '$(add) Add an account…', alwaysShow: true },
    ];
  };

  await fill();
  const chosen = await new Promise<Item | undefined>((resolve) => {
    list.onDidAccept(() => resolve(list.selectedItems[0]));
    list.onDidHide(() => resolve(undefined));
    list.onDidTriggerItemButton(async ({ item: { row }, button }) => {
      if (!row) return;
      list.busy = true;
      await (button as Action).run(row).catch((error) => showFailure(error, row.sessions.vendor.id));
      list.busy = false;
      await fill();
    });
    list.show();
  }).finally(() => list.dispose());

  // Row buttons need a mouse; this is the same for the keyboard.
  if (chosen?.row)
    await (
      await pick(
        { title: chosen.label },
        'What do you want to do?',
        actions.map(({ label, run }) => ({ label, run })),
      )
    ).run(chosen.row);
  else if (chosen) await addAccount();
}

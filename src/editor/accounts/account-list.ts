import * as vscode from 'vscode';
import { runOneOf } from '../ui/prompts.ts';
import type { Button, Item, SessionItems } from './session-items.ts';

/** The "Manage Accounts" list: a row for each session. */
export async function showAccountList(
  providers: readonly SessionItems[],
  addAccount: () => Promise<void>,
): Promise<void> {
  const list = vscode.window.createQuickPick<Item>();
  Object.assign(list, {
    title: 'Manage accounts',
    placeholder: 'Pick an account for its actions',
    matchOnDescription: true,
  });
  const fill = async () => {
    list.items = [
      ...(await Promise.all(providers.map((each) => each.visible()))).flat(),
      ...providers.flatMap((each) => each.ended()),
      { label: '$(add) Add an account…', alwaysShow: true },
      ...providers.flatMap((each) => each.hidden()),
    ];
  };

  await fill();
  const chosen = await new Promise<Item | undefined>((resolve) => {
    list.onDidAccept(() => resolve(list.selectedItems[0]));
    list.onDidHide(() => resolve(undefined));
    list.onDidTriggerItemButton(async ({ button }) => {
      list.busy = true;
      await (button as Button).run();
      list.busy = false;
      await fill();
    });
    list.show();
  }).finally(() => list.dispose());
  if (!chosen) return;

  if (!chosen.buttons) return addAccount();
  // Row buttons need a mouse. This is the same for the keyboard.
  const actions = chosen.buttons.map(({ iconPath, tooltip, run }) => [`$(${iconPath.id}) ${tooltip}`, run] as const);
  await runOneOf(chosen.label, Object.fromEntries(actions), true);
}

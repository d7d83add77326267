// Provides input boxes and quick picks that can be chained as steps. Pressing Escape rejects with `cancelled`.
import * as vscode from 'vscode';
import { Emitter } from '../../core/base/emitter.ts';
import { asFailure, cancelled } from '../../core/base/failure.ts';
import { trimPasted } from '../../core/base/text.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import { readScopeInput } from '../sign-in/scope-picking.ts';
import { Back, type Choice, type Frame, type ListRow, type Question, type Row, type ScopeList } from '../ui/editor.ts';

/** Fires when a prompt opens and whenever the user interacts with one. */
export const activity = new Emitter();

function show<T>(
  box: vscode.InputBox | vscode.QuickPick<vscode.QuickPickItem>,
  { title, step = 1, totalSteps = 1 }: Frame,
  accept: () => T | undefined,
): Promise<T> {
  // The box stays open when it loses focus, because the user has to leave VS Code to find most of these values.
  Object.assign(box, { title, ignoreFocusOut: true }, totalSteps > 1 && { step, totalSteps });
  if (step > 1) box.buttons = [vscode.QuickInputButtons.Back, ...box.buttons];
  return new Promise<T>((resolve, reject) => {
    box.onDidAccept(() => {
      const answer = accept();
      if (answer !== undefined) resolve(answer);
    });
    box.onDidTriggerButton((button) => {
      if (button === vscode.QuickInputButtons.Back) reject(new Back());
    });
    box.onDidChangeValue(() => activity.fire());
    box.onDidHide(() => reject(cancelled()));
    box.show();
    activity.fire();
  }).finally(() => box.dispose());
}

export function ask<T>(
  frame: Frame,
  { prompt, placeholder, value = '', password = false, ...question }: Question<T>,
): Promise<T> {
  const box = Object.assign(vscode.window.createInputBox(), { prompt, placeholder, value, password });
  box.validationMessage = question.problem;
  box.onDidChangeValue((text) => {
    box.validationMessage = undefined;
    question.typed?.(text);
  });
  if (question.copyable) {
    const copy = { iconPath: new vscode.ThemeIcon('copy'), tooltip: 'Copy' };
    box.buttons = [copy];
    box.onDidTriggerButton(async (button) => {
      if (button !== copy) return;
      await vscode.env.clipboard.writeText(trimPasted(box.value));
      box.validationMessage = {
        message: 'Copied. Press Enter to continue.',
        severity: vscode.InputBoxValidationSeverity.Info,
      };
    });
  }
  return show(box, frame, () => {
    try {
      return question.parse(box.value);
    } catch (error) {
      box.validationMessage = asFailure(error).message;
      return undefined;
    }
  });
}

export function pick<T extends Row>(frame: Frame, { placeholder, rows, selected }: Choice<T>): Promise<T> {
  const box = Object.assign(vscode.window.createQuickPick<T>(), { placeholder, items: rows });
  if (selected) box.activeItems = selected === 'none' ? [] : [selected];
  return show(box, frame, () => box.selectedItems[0]);
}

export function showList(frame: Frame, placeholder: string, rows: () => ListRow[]): Promise<ListRow> {
  const toItem = (row: ListRow) => ({
    ...row,
    row,
    kind: row.isHeading ? vscode.QuickPickItemKind.Separator : undefined,
    alwaysShow: !row.buttons,
    buttons: row.buttons?.map(({ icon, title, run }) => ({
      iconPath: new vscode.ThemeIcon(icon),
      tooltip: title,
      run,
    })),
  });
  const box = vscode.window.createQuickPick<ReturnType<typeof toItem>>();
  Object.assign(box, { placeholder, matchOnDescription: true, matchOnDetail: true, items: rows().map(toItem) });
  box.onDidTriggerItemButton(async ({ item, button }) => {
    box.busy = true;
    await item.buttons?.find((each) => each === button)?.run();
    box.busy = false;
    box.items = rows().map(toItem);
  });
  const picking = show(box, frame, () => box.selectedItems[0]?.row);
  box.ignoreFocusOut = false;
  return picking;
}

export function pickScopes(frame: Frame, { suggested, ticked: chosen, changed }: ScopeList): Promise<string[]> {
  const listed = parseScopes([...chosen, ...suggested]);
  const items = listed.map((label) => ({ label }));
  const placeholder = 'Tick or type scopes. Choose none to use the defaults';
  const box = Object.assign(vscode.window.createQuickPick(), { placeholder, items, canSelectMany: true });
  box.selectedItems = items.filter(({ label }) => chosen.includes(label));
  const read = () =>
    readScopeInput(
      listed,
      box.selectedItems.map(({ label }) => label),
      box.value,
    );
  box.onDidChangeSelection(() => changed?.(read().scopes));
  box.onDidChangeValue(() => changed?.(read().scopes));
  return show(box, frame, () => {
    const { scopes, found } = read();
    if (!found.length) return scopes;
    if (found.length > 1) {
      box.title = `${frame.title}: tick a scope, or end with a space to use the text as typed`;
      return undefined;
    }
    box.value = scopes
      .filter((scope) => !listed.includes(scope))
      .map((scope) => `${scope} `)
      .join('');
    box.selectedItems = items.filter(({ label }) => [...scopes, ...found].includes(label));
    return undefined;
  });
}

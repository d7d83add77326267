// Input boxes and quick picks that can be chained into steps. Escape rejects with `cancelled`.
import * as vscode from 'vscode';
import { asFailure, cancelled, Failure } from '../../base/failure.ts';
import { trimPasted } from '../../base/text.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import { readScopeInput } from '../../sign-in/scope-picking.ts';
import type { Actions } from './remedies.ts';

class Back extends Error {}

/** A prompt's title and position. Any step but the first has a Back button. */
export interface Frame {
  title: string;
  step?: number;
  totalSteps?: number;
}

export type Step = (frame: Frame) => Promise<unknown>;

/** `plan` is called before each step, as an answer can change the steps after it. */
export async function runSteps(title: () => string, plan: () => Step[]): Promise<void> {
  for (let at = 0; at < plan().length;) {
    const steps = plan();
    try {
      await steps[at]?.({ title: title(), step: at + 1, totalSteps: steps.length });
      at++;
    } catch (error) {
      if (!(error instanceof Back)) throw error;
      at--;
    }
  }
}

function show<T>(
  box: vscode.InputBox | vscode.QuickPick<vscode.QuickPickItem>,
  { title, step = 1, totalSteps = 1 }: Frame,
  accept: () => T | undefined,
): Promise<T> {
  // The user has to leave VS Code to find most of these values.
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
    box.onDidHide(() => reject(cancelled()));
    box.show();
  }).finally(() => box.dispose());
}

export interface Question<T> {
  prompt: string;
  placeholder?: string;
  value?: string;
  password?: boolean;
  /** What was wrong with the last answer. */
  problem?: string;
  /** Adds a button that copies the text. */
  copyable?: boolean;
  /** Called on every edit, so that Back and Escape lose nothing. */
  typed?: (text: string) => void;
  /** Gives the answer, or throws a failure for the box to show. */
  parse: (text: string) => T;
}

/** A `parse` for a value that cannot be empty. */
export function required(name: string): (text: string) => string {
  return (text) => {
    if (!trimPasted(text)) throw new Failure('input', `Enter the ${name}.`);
    return trimPasted(text);
  };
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

export function pick<T extends vscode.QuickPickItem>(
  frame: Frame,
  placeholder: string,
  items: readonly T[],
  active?: T,
): Promise<T> {
  const box = Object.assign(vscode.window.createQuickPick<T>(), { placeholder, items });
  if (active) box.activeItems = [active];
  return show(box, frame, () => box.selectedItems[0]);
}

/** Runs the action that the user picks. A single action runs at once, unless `alwaysAsk` is set. */
export async function runOneOf(title: string, actions: Actions, alwaysAsk = false): Promise<void> {
  const items = Object.entries(actions).map(([label, run]) => ({ label, run }));
  const mustAsk = items.length > 1 || alwaysAsk;
  const chosen = mustAsk ? await pick({ title }, 'What do you want to do?', items) : items[0];
  await chosen?.run();
}

/** Scopes ticked from the suggestions or typed. `keep` is called on every change. */
export function pickScopes(
  frame: Frame,
  suggested: readonly string[],
  chosen: readonly string[],
  keep: (scopes: string[]) => void = () => undefined,
) {
  if (!suggested.length) {
    const prompt = "Scopes, separated by spaces. Leave it empty for the registration's defaults.";
    return ask(frame, {
      prompt,
      value: chosen.join(' '),
      typed: (text) => keep(parseScopes(text)),
      parse: parseScopes,
    });
  }
  const listed = parseScopes([...chosen, ...suggested]);
  const items = listed.map((label) => ({ label }));
  const placeholder = 'Tick or type scopes, or none for the defaults';
  const box = Object.assign(vscode.window.createQuickPick(), { placeholder, items, canSelectMany: true });
  box.selectedItems = items.filter(({ label }) => chosen.includes(label));
  const read = () =>
    readScopeInput(
      listed,
      box.selectedItems.map(({ label }) => label),
      box.value,
    );
  box.onDidChangeSelection(() => keep(read().scopes));
  box.onDidChangeValue(() => keep(read().scopes));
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

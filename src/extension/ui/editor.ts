// What the flows need of VS Code. `vscode/` implements it, and the tests pass in a scripted user.
import { Failure } from '../../core/base/failure.ts';
import { trimPasted } from '../../core/base/text.ts';
import type { Host } from '../sign-in/redirect.ts';

/** A prompt's title and position. Any step but the first has a Back button. */
export interface Frame {
  title: string;
  step?: number;
  totalSteps?: number;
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

export interface Row {
  label: string;
  description?: string;
  detail?: string;
}

export interface Choice<T extends Row> {
  placeholder: string;
  rows: readonly T[];
  /** What Enter picks. By default that is the first row. */
  selected?: T | 'none';
}

export interface ScopeList {
  suggested: readonly string[];
  ticked: readonly string[];
  /** Called on every change. */
  changed?: (scopes: string[]) => void;
}

export interface RowButton {
  icon: string;
  title: string;
  run: () => Promise<unknown>;
}

export interface ListRow extends Row {
  buttons?: RowButton[];
  isHeading?: boolean;
}

export type Level = 'info' | 'warning' | 'error';

/** Each prompt rejects with `cancelled` on Escape, and with `Back` on its Back button. */
export interface Editor {
  host: Host;
  /** The versions of this extension and of VS Code, for a report. */
  about(): string;
  promptsWhenSignedOut(): boolean;
  ask<T>(frame: Frame, question: Question<T>): Promise<T>;
  pick<T extends Row>(frame: Frame, choice: Choice<T>): Promise<T>;
  pickScopes(frame: Frame, list: ScopeList): Promise<string[]>;
  /** The list stays open while a row's button runs, and then gets its rows again. */
  showList(frame: Frame, placeholder: string, rows: () => ListRow[]): Promise<ListRow>;
  /** A modal, because any extension can run the commands that ask. Resolves with the button, or undefined for Cancel. */
  choose(question: string, detail: string, buttons: string[]): Promise<string | undefined>;
  showMessage(level: Level, text: string, buttons: string[]): PromiseLike<string | undefined>;
  /** Good news needs no more than a moment in the status bar. */
  showSuccess(text: string): void;
  /** A notification with a Cancel button, until `work` ends. */
  showProgress<T>(title: string, cancel: () => void, work: (report: (text: string) => void) => Promise<T>): Promise<T>;
  showText(text: string): Promise<void>;
  copy(text: string): PromiseLike<void>;
  openInBrowser(url: string): PromiseLike<unknown>;
  /** The template of the page that a browser gets from the listener. */
  callbackPage(): Promise<string>;
  runCommand(name: string, argument?: unknown): PromiseLike<unknown>;
}

export class Back extends Error {}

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

/** A `parse` for a value that cannot be empty. */
export function required(name: string): (text: string) => string {
  return (text) => {
    if (!trimPasted(text)) throw new Failure('input', `Enter the ${name}.`);
    return trimPasted(text);
  };
}

/** Joins the short facts in a row's description or detail. */
export function joinFacts(...facts: (string | false | undefined)[]): string {
  return facts.filter(Boolean).join(' · ');
}

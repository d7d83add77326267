// Defines what the flows need from VS Code. The `vscode/` folder implements it, and the tests provide a scripted user
// instead.
import { Failure } from '../../core/base/failure.ts';
import { trimPasted } from '../../core/base/text.ts';
import type { Host } from '../sign-in/redirect.ts';

/** A prompt's title and step number. Every step except the first has a Back button. */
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
  /** The reason why the previous answer was rejected. */
  problem?: string;
  /** If true, the box has a button that copies its text. */
  copyable?: boolean;
  /** Called on every edit, so that pressing Back or Escape does not lose the text. */
  typed?: (text: string) => void;
  /** Parses the text into the answer, or throws a failure that the box displays. */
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
  /** The row that Enter picks. The default is the first row. */
  selected?: T | 'none';
}

export interface ScopeList {
  suggested: readonly string[];
  ticked: readonly string[];
  /** Called whenever the selection changes. */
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

/**
 * The editor's prompts and messages. A prompt rejects with `cancelled` on Escape, and with `Back` when its Back button
 * is pressed.
 */
export interface Editor {
  host: Host;
  /** Returns the versions of this extension and of VS Code, for use in a report. */
  about(): string;
  promptsWhenSignedOut(): boolean;
  ask<T>(frame: Frame, question: Question<T>): Promise<T>;
  pick<T extends Row>(frame: Frame, choice: Choice<T>): Promise<T>;
  pickScopes(frame: Frame, list: ScopeList): Promise<string[]>;
  /** Shows a list. It stays open while a row's button runs, and then reloads its rows. */
  showList(frame: Frame, placeholder: string, rows: () => ListRow[]): Promise<ListRow>;
  /**
   * Asks in a modal dialog, because any extension can run the commands that ask. Resolves with the button, or with
   * undefined for Cancel.
   */
  choose(question: string, detail: string, buttons: string[]): Promise<string | undefined>;
  showMessage(level: Level, text: string, buttons: string[]): PromiseLike<string | undefined>;
  /** Shows a success message briefly in the status bar. */
  showSuccess(text: string): void;
  /** Shows a progress notification with a Cancel button until `work` ends. */
  showProgress<T>(title: string, cancel: () => void, work: (report: (text: string) => void) => Promise<T>): Promise<T>;
  showText(text: string): Promise<void>;
  copy(text: string): PromiseLike<void>;
  openInBrowser(url: string): PromiseLike<unknown>;
  /** Returns the HTML template of the page that the listener serves to the browser. */
  callbackPage(): Promise<string>;
  runCommand(name: string, argument?: unknown): PromiseLike<unknown>;
}

export class Back extends Error {}

export type Step = (frame: Frame) => Promise<unknown>;

/** Runs a series of prompts. `plan` is called before each step, because an answer can change the later steps. */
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

/** Returns a `parse` function that rejects an empty value. */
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

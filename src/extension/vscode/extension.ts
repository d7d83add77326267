// The extension's entry point. `window.ts` creates its components.
import type * as vscode from 'vscode';
import { ExtensionWindow } from './window.ts';

let window: ExtensionWindow | undefined;

export function activate(context: vscode.ExtensionContext): void {
  window = new ExtensionWindow(context);
  window.register();
}

/**
 * VS Code waits a few seconds for this function, which is enough to finish a call and to store a token that is being
 * rotated.
 */
export async function deactivate(): Promise<void> {
  await window?.finishWork();
}

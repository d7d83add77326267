// The entry point. `window.ts` builds the parts.
import type * as vscode from 'vscode';
import { ExtensionWindow } from './window.ts';

let window: ExtensionWindow | undefined;

export function activate(context: vscode.ExtensionContext): void {
  window = new ExtensionWindow(context);
  window.register();
}

/** VS Code waits a few seconds for this: enough for a call to end, and for a token that is being rotated to be stored. */
export async function deactivate(): Promise<void> {
  await window?.finishWork();
}

import * as vscode from 'vscode';
import type { Clock } from '../../core/base/clock.ts';
import { activity } from './prompts.ts';

const IDLE_MS = 30_000;

/**
 * Calls `onIdle` when the window has had focus for 30 seconds without activity. Calling the returned function stops
 * watching.
 */
export function watchForIdle(clock: Clock, onIdle: () => void): () => void {
  let cancel: (() => void) | undefined;
  let { focused } = vscode.window.state;
  const restart = () => {
    cancel?.();
    if (focused) cancel = clock.after(IDLE_MS, onIdle);
  };
  // This event also fires when the user merely starts or stops typing.
  const subscription = vscode.window.onDidChangeWindowState((state) => {
    if (state.focused === focused) return;
    focused = state.focused;
    restart();
  });
  const stopListening = activity.on(restart);
  restart();
  return () => {
    cancel?.();
    stopListening();
    subscription.dispose();
  };
}

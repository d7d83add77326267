import * as vscode from 'vscode';
import type { Clock } from '../../base/clock.ts';

const IDLE_MS = 30_000;

/** Calls `onIdle` when the window has had focus for 30 s with nothing happening. */
export class IdleTimer implements vscode.Disposable {
  private readonly subscription: vscode.Disposable;
  private cancel?: () => void;
  private pauses = 0;

  constructor(
    private readonly clock: Clock,
    private onIdle?: () => void,
  ) {
    let { focused } = vscode.window.state;
    // The event also fires when the user only starts or stops typing.
    this.subscription = vscode.window.onDidChangeWindowState((state) => {
      if (state.focused !== focused) this.restart();
      focused = state.focused;
    });
  }

  restart(): void {
    this.cancel?.();
    if (this.onIdle && !this.pauses && vscode.window.state.focused)
      this.cancel = this.clock.after(IDLE_MS, this.onIdle);
  }

  pauseDuring<T>(work: Promise<T>): Promise<T> {
    this.pauses++;
    this.restart();
    return work.finally(() => {
      this.pauses--;
      this.restart();
    });
  }

  dispose(): void {
    this.onIdle = undefined;
    this.cancel?.();
    this.subscription.dispose();
  }
}

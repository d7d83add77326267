import * as vscode from 'vscode';
import type { Log } from '../../base/log.ts';

/**
 * The output channel. It is made on first use, as most starts have nothing to say. It is never disposed: a closed
 * channel throws, which would break a renewal that is finishing while the window closes.
 */
export class OutputLog implements Log {
  private made?: vscode.LogOutputChannel;

  private get channel(): vscode.LogOutputChannel {
    return (this.made ??= vscode.window.createOutputChannel('Applixure Account', { log: true }));
  }

  debug(message: string): void {
    this.channel.debug(message);
  }

  info(message: string): void {
    this.channel.info(message);
  }

  warn(message: string): void {
    this.channel.warn(message);
  }

  show(): void {
    this.channel.show();
  }
}

import * as vscode from 'vscode';
import type { Log } from '../../core/base/log.ts';

let created: vscode.LogOutputChannel | undefined;

/**
 * Creates the output channel on first use, because most sessions log nothing. It is never disposed, because a closed
 * channel throws, which would break a refresh that finishes while the window closes.
 */
function channel(): vscode.LogOutputChannel {
  created ??= vscode.window.createOutputChannel('Applixure Account', { log: true });
  return created;
}

export const log: Log = {
  debug: (message) => channel().debug(message),
  info: (message) => channel().info(message),
  warn: (message) => channel().warn(message),
};

export function showLog(): void {
  channel().show();
}

import * as vscode from 'vscode';
import type { Sessions } from '../../sessions/sessions.ts';
import { checkConnection } from '../../sign-in/connection-check.ts';
import { EXTENSION_ID } from '../../sign-in/redirect.ts';
import { notify, openSettings } from '../ui/notifications.ts';
import { host } from '../ui/settings.ts';

/** Shows the verdict, and resolves with the report. */
export async function reportConnection(sessions: Sessions): Promise<string> {
  const { label } = sessions.vendor;
  const progress = { location: vscode.ProgressLocation.Notification, title: `Checking the connection to ${label}…` };
  const { failed, report: steps } = await vscode.window.withProgress(progress, () => checkConnection(sessions, host()));
  const { version } = vscode.extensions.getExtension(EXTENSION_ID)?.packageJSON as { version: string };
  const editor = `VS Code ${vscode.version} (${host().web ? 'browser' : 'desktop'}, ${process.platform})`;
  const report = `Connection to ${label}\nApplixure Account ${version}, ${editor}\n${steps}\n`;

  const buttons = {
    // As Markdown, because the editor wraps its long lines.
    'Show Report': async () =>
      vscode.window.showTextDocument(
        await vscode.workspace.openTextDocument({ content: report, language: 'markdown' }),
      ),
    'Copy Report': () => vscode.env.clipboard.writeText(report),
  };
  if (failed) {
    notify('error', `The check failed at "${failed.step}". ${failed.failure.message}`, {
      ...openSettings(),
      ...buttons,
    });
  } else {
    sessions.refresher.forgetTroubles();
    notify('info', `The connection to ${sessions.server.name} works.`, buttons);
  }
  return report;
}

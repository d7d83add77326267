import * as vscode from 'vscode';
import { Failure } from '../../base/failure.ts';
import type { Settings } from '../../servers/server.ts';
import type { Vendor } from '../../servers/vendor.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import type { Host } from '../../sign-in/redirect.ts';

/** The user's own values only: `get` would merge in a folder's `applixure.endpoints.token`, which has no scope. */
export function settingsOf({ section }: Vendor): Settings {
  return (name) => vscode.workspace.getConfiguration(section).inspect(name)?.globalValue;
}

/** An undefined value removes the setting. */
export async function saveSettings(sessions: Sessions, values: Record<string, unknown>): Promise<void> {
  const { section } = sessions.vendor;
  try {
    for (const [name, value] of Object.entries(values)) {
      if (JSON.stringify(value) === JSON.stringify(settingsOf(sessions.vendor)(name))) continue;
      await vscode.workspace.getConfiguration(section).update(name, value, vscode.ConfigurationTarget.Global);
    }
  } catch {
    const fix = 'Save it and correct any mistake in it, then run "Set Up a Server" again: your answers are kept.';
    throw new Failure('settings', `Your settings.json could not be written. ${fix}`);
  }
  sessions.settingsChanged();
}

export function followSettings(all: readonly Sessions[]): vscode.Disposable {
  return vscode.workspace.onDidChangeConfiguration((event) => {
    for (const sessions of all) if (event.affectsConfiguration(sessions.vendor.section)) sessions.settingsChanged();
  });
}

export function promptsWhenSignedOut(): boolean {
  return vscode.workspace.getConfiguration('applixure').get('showSignInPrompt', true);
}

export function host(): Host {
  const web = vscode.env.uiKind === vscode.UIKind.Web;
  return { uriScheme: vscode.env.uriScheme, web, remote: web || !!vscode.env.remoteName };
}

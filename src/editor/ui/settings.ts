import * as vscode from 'vscode';
import { Failure } from '../../base/failure.ts';
import type { ProxySettings } from '../../oauth/http.ts';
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

export function proxySettings({ hostname }: URL): ProxySettings {
  const http = vscode.workspace.getConfiguration('http');
  const { env } = process;
  const exceptions = [...http.get<string[]>('noProxy', []), ...(env.no_proxy ?? env.NO_PROXY ?? '').split(',')];
  const excepted = (rule: string) =>
    rule.trim() === '*' || `.${hostname}`.endsWith(`.${rule.trim().replace(/^\.|:\d+$/g, '')}`);
  // VS Code never uses a proxy for these two.
  const direct = ['localhost', '127.0.0.1'].includes(hostname) || exceptions.some(excepted);
  return {
    configured:
      !direct && !!(http.get('proxy') || env.https_proxy || env.HTTPS_PROXY || env.http_proxy || env.HTTP_PROXY),
    skippedByDispatcher: !direct && http.get('proxySupport') === 'on',
  };
}

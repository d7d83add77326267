import * as vscode from 'vscode';
import { systemClock as clock } from './base/clock.ts';
import { Browser } from './editor/sign-in/browser.ts';
import { registerCommands } from './editor/commands.ts';
import { OutputLog } from './editor/ui/log.ts';
import { showNotice } from './editor/ui/notifications.ts';
import { Provider } from './editor/provider/provider.ts';
import { followSettings, host, proxySettings, settingsOf } from './editor/ui/settings.ts';
import { SignInFlow } from './editor/sign-in/sign-in-flow.ts';
import { StatusBar } from './editor/accounts/status-bar.ts';
import type { Network } from './oauth/http.ts';
import { vendors } from './servers/index.ts';
import { DiskFolder } from './storage/folder.ts';
import { Lock, systemProcesses } from './storage/lock.ts';
import { Sessions } from './sessions/sessions.ts';
import { Vault } from './storage/vault.ts';
import { Relay } from './sign-in/relay.ts';

let all: Sessions[] = [];

export function activate({ secrets, subscriptions, globalStorageUri, extensionUri }: vscode.ExtensionContext): void {
  const log = new OutputLog();
  // Looked up at each call: the editor replaces global fetch with one that knows its proxy.
  const network: Network = { fetch: (url, init) => fetch(url, init), proxy: proxySettings, clock, log };
  const folder = new DiskFolder(globalStorageUri.fsPath);
  const vault = new Vault(secrets, folder, new Lock(folder, clock, systemProcesses, log), clock, log);
  all = vendors.map((vendor) => new Sessions(vendor, settingsOf(vendor), vault, network));
  for (const sessions of all) sessions.refresher.notices.on((notice) => showNotice(sessions, notice, signInFlow));

  const browser = new Browser(clock, new Relay(folder, clock), extensionUri);
  const signInFlow = new SignInFlow(all, browser);
  const providers = all.map((sessions) => new Provider(sessions, signInFlow));

  // No consumer waits for the rest, so it stays out of the editor's start-up.
  const start = async () => {
    const status = new StatusBar(all, browser);
    const update = () => {
      status.update();
      for (const provider of providers) provider.updateMenu();
    };
    subscriptions.push(
      status,
      folder.watch((file) => vault.notice(file)),
      secrets.onDidChange(({ key }) => vault.notice(key)),
    );
    if (host().web) await vault.makeRootKey();
    await Promise.all(all.map((sessions) => sessions.list()));
    subscriptions.push(
      vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('applixure') && update()),
    );
    update();
  };

  subscriptions.push(
    ...providers,
    browser,
    vault,
    followSettings(all),
    vscode.window.registerUriHandler(browser),
    ...registerCommands({ all, signInFlow, browser, log }),
    { dispose: clock.after(0, () => void start()) },
  );
}

/** The editor waits a few seconds for this: enough for a token that is being rotated to be stored. */
export async function deactivate(): Promise<void> {
  await Promise.all(all.map((sessions) => sessions.refresher.settled()));
}

import * as vscode from 'vscode';
import { systemClock as clock } from './base/clock.ts';
import { AccountList } from './editor/accounts/account-list.ts';
import { reportLostSecrets, showNotice, type SignInAgain } from './editor/accounts/notices.ts';
import { StatusBar } from './editor/accounts/status-bar.ts';
import { TerminalUse } from './editor/accounts/terminal-use.ts';
import { registerCommands } from './editor/commands.ts';
import { Provider } from './editor/provider/provider.ts';
import { Browser } from './editor/sign-in/browser.ts';
import { Setup } from './editor/sign-in/setup.ts';
import { SignInFlow } from './editor/sign-in/sign-in-flow.ts';
import { SignInMethods } from './editor/sign-in/sign-in-methods.ts';
import { log } from './editor/ui/log.ts';
import { followSettings, host, proxySettings, settingsOf } from './editor/ui/settings.ts';
import type { Network } from './oauth/http.ts';
import { vendors } from './servers/index.ts';
import { Relay } from './sign-in/relay.ts';
import { createServices } from './sign-in/services.ts';
import { diskAt, watchFolder } from './storage/disk.ts';
import { Folder } from './storage/folder.ts';
import { Lock, systemProcesses } from './storage/lock.ts';
import { Vault } from './storage/vault.ts';

let finishWrites: (() => Promise<void>) | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const { secrets, subscriptions, globalStorageUri, extensionUri } = context;
  // Looked up at each call: VS Code replaces global fetch with one that knows its proxy.
  const network: Network = { fetch: (url, init) => fetch(url, init), proxy: proxySettings, clock, log };
  // With the desktop's own scheme, fsPath would drop the server name of a network share.
  const storagePath = globalStorageUri.with({ scheme: 'file' }).fsPath;
  const folder = new Folder(diskAt(storagePath), clock);
  const vault = new Vault(secrets, folder, new Lock(folder, clock, systemProcesses, log), clock, log);
  const providers = vendors.map((vendor) => createServices(vendor, settingsOf(vendor), vault, network));

  const browser = new Browser(clock, new Relay(folder, clock), extensionUri);
  const signInFlow = new SignInFlow(new Setup(providers), new SignInMethods(providers, browser, network));
  const signInAgain: SignInAgain = (provider, session) => signInFlow.signInAgain(provider, session);
  const registered = providers.map((provider) => new Provider(provider, signInFlow, clock));
  const terminal = new TerminalUse(context, storagePath, providers, vault, clock);
  for (const provider of providers) provider.notices.on((notice) => showNotice(provider, notice, signInAgain));

  // No consumer waits for the rest, so it stays out of VS Code's start-up.
  const start = async () => {
    const statusBar = new StatusBar(providers, browser, terminal, signInAgain);
    const update = () => {
      statusBar.update();
      for (const provider of registered) provider.updateMenu();
    };
    subscriptions.push(
      statusBar,
      watchFolder(storagePath, (file) => vault.fileChanged(file)),
      secrets.onDidChange(({ key }) => vault.secretChanged(key)),
      vscode.workspace.onDidGrantWorkspaceTrust(() => terminal.resume()),
    );
    await Promise.all(providers.map(({ sessions }) => sessions.list()));
    if (host().web) await vault.makeRootKey();
    subscriptions.push(
      vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('applixure') && update()),
    );
    update();
    await reportLostSecrets(vault);
  };

  subscriptions.push(
    ...registered,
    browser,
    terminal,
    vault,
    followSettings(providers.map(({ config }) => config)),
    vscode.window.registerUriHandler(browser),
    ...registerCommands({
      providers,
      signInFlow,
      browser,
      terminal,
      network,
      extensionUri,
      accountList: new AccountList(terminal, clock),
    }),
    { dispose: clock.after(0, () => void start()) },
  );
  finishWrites = async () => {
    await Promise.all(providers.map(({ refresher }) => refresher.settled()));
    await vault.settled();
  };
}

/** VS Code waits a few seconds for this: enough for a token that is being rotated to be stored. */
export async function deactivate(): Promise<void> {
  await finishWrites?.();
}

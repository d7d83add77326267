// Registers the parts. The three `services` files beside this one build them.
import * as vscode from 'vscode';
import { systemClock as clock } from './base/clock.ts';
import { HiddenAccounts } from './editor/accounts/hidden-accounts.ts';
import { reportLostSecrets, showNotice } from './editor/accounts/notices.ts';
import { ProviderStatus } from './editor/accounts/provider-status.ts';
import { StatusBar } from './editor/accounts/status-bar.ts';
import type { Commands } from './editor/commands.ts';
import { MenuEntry } from './editor/provider/menu-entry.ts';
import { Provider, type SessionEvents } from './editor/provider/provider.ts';
import { Browser } from './editor/sign-in/browser.ts';
import { WindowCommand } from './editor/terminal/window-command.ts';
import { workspaceId } from './editor/terminal/workspace.ts';
import { log } from './editor/ui/log.ts';
import { showFailure } from './editor/ui/notifications.ts';
import { followSettings, host, proxySettings, settingsOf } from './editor/ui/settings.ts';
import { globalFetch } from './http/global-fetch.ts';
import type { Network } from './http/network.ts';
import { vendors } from './servers/index.ts';
import { createServices } from './services.ts';
import type { Session } from './sessions/session.ts';
import { Relay } from './sign-in/relay.ts';
import { diskAt, watchFolder } from './storage/disk.ts';
import { Folder } from './storage/folder.ts';
import { Lock, systemProcesses } from './storage/lock.ts';
import { Vault } from './storage/vault.ts';
import { TerminalPermission } from './terminal/permission.ts';

type Manifest = { contributes: { commands: { command: string }[] } };

let finishWork: (() => Promise<unknown>) | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const { secrets, subscriptions, globalStorageUri, extensionUri } = context;
  const network: Network = { fetch: globalFetch, proxy: proxySettings, clock, log };
  // With the desktop's own scheme, fsPath would drop the server name of a network share.
  const storagePath = globalStorageUri.with({ scheme: 'file' }).fsPath;
  const folder = new Folder(diskAt(storagePath), clock);
  const vault = new Vault(secrets, folder, new Lock(folder, clock, systemProcesses, log), clock, log);
  const browser = new Browser(clock, new Relay(folder, clock), extensionUri);

  let loading: Promise<Commands> | undefined;
  const commands = (): Promise<Commands> => {
    loading ??= import('./editor-services.ts').then(({ createEditorServices }) =>
      createEditorServices({ context, providers, vault, network, browser, permission, windowCommand }),
    );
    return loading;
  };

  const providers = vendors.map((vendor) => {
    const services = createServices(vendor, settingsOf(vendor), vault, network);
    const { config, sessions, tokens, refresher, answer, notices } = services;
    const signIn = async () => (await commands()).featuresOf(vendor.id).signIn;
    const signInAgain = async (session: Session) => (await signIn()).signInAgain(session);
    const events: SessionEvents = new vscode.EventEmitter();
    const menuEntry = new MenuEntry(config, sessions, events);
    subscriptions.push(new Provider(vendor, sessions, answer, signIn, menuEntry, events, clock));
    notices.on((notice) => showNotice(vendor, notice, signInAgain));
    const status = new ProviderStatus(
      config,
      sessions,
      services.accounts,
      tokens,
      refresher.failuresChanged,
      notices,
      signInAgain,
    );
    const switchBack = async (session: Session) =>
      (await commands()).featuresOf(vendor.id).actions.switchServer(session);
    const hiddenAccounts = new HiddenAccounts(config, sessions, switchBack, clock);
    return { ...services, menuEntry, status, hiddenAccounts };
  });

  const accounts = new Map(providers.map((each) => [each.config.vendor.id, each.accounts]));
  const permission = new TerminalPermission(() => workspaceId(context), accounts, vault);
  const windowCommand = new WindowCommand(context, storagePath, permission, async (window) =>
    (await import('./terminal-services.ts')).createTerminalServices(providers, network, window),
  );

  // No consumer waits for the rest, so it stays out of VS Code's start-up.
  const start = async () => {
    const statusBar = new StatusBar(
      providers.map(({ status }) => status),
      browser,
      () => windowCommand.allowed(),
    );
    const followPermission = () => {
      if (vault.loaded || permission.socketId) windowCommand.update().catch(showFailure);
      statusBar.update();
    };
    const followPrompt = () => {
      statusBar.update();
      for (const { menuEntry } of providers) menuEntry.update();
    };
    windowCommand.markTerminals();
    subscriptions.push(
      statusBar,
      secrets.onDidChange(({ key }) => vault.secretChanged(key)),
    );
    subscriptions.push(await watchFolder(storagePath, (file) => vault.fileChanged(file)));
    await Promise.all(providers.map(({ sessions }) => sessions.list()));
    vault.changed.on(followPermission);
    followPermission();
    subscriptions.push(
      vscode.workspace.onDidGrantWorkspaceTrust(followPermission),
      vscode.workspace.onDidChangeWorkspaceFolders(followPermission),
    );
    if (host().web) await vault.makeRootKey();
    subscriptions.push(
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (event.affectsConfiguration('applixure')) followPrompt();
      }),
    );
    followPrompt();
    await reportLostSecrets(vault);
  };

  const contributed = (context.extension.packageJSON as Manifest).contributes.commands.map(({ command }) => command);
  subscriptions.push(
    browser,
    windowCommand,
    followSettings(providers.map(({ config }) => config)),
    vscode.window.registerUriHandler(browser),
    ...[...contributed, 'applixure.continueSignIn'].map((name) =>
      vscode.commands.registerCommand(name, async (argument: unknown) => (await commands()).run(name, argument)),
    ),
    { dispose: clock.after(0, () => void start()) },
  );
  finishWork = () =>
    windowCommand.settled().then(() => Promise.all(providers.map(({ refresher }) => refresher.settled())));
}

/** VS Code waits a few seconds for this: enough for a call to end, and for a token that is being rotated to be stored. */
export async function deactivate(): Promise<void> {
  await finishWork?.();
}

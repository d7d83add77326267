import * as vscode from 'vscode';
import { recordOf } from '../../core/accounts/accounts.ts';
import type { Session } from '../../core/accounts/session.ts';
import { systemClock as clock } from '../../core/base/clock.ts';
import type { Network } from '../../core/http/network.ts';
import { vendors } from '../../core/servers/index.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import { diskAt, watchFolder } from '../../core/store/disk.ts';
import { Folder } from '../../core/store/folder.ts';
import { Lock, systemProcesses } from '../../core/store/lock.ts';
import { Vault } from '../../core/store/vault.ts';
import { followSessions, reportLostSecrets } from '../accounts/notices.ts';
import { ServerActions } from '../accounts/server-actions.ts';
import type { Commands, StartedProvider } from '../commands.ts';
import { createServices } from '../services.ts';
import { Browser } from '../sign-in/browser.ts';
import { TerminalPermission } from '../terminal/permission.ts';
import type { Editor } from '../ui/editor.ts';
import { Ui } from '../ui/ui.ts';
import { log, showLog } from './log.ts';
import { Provider } from './provider.ts';
import { editorFetch, followSettings, proxySettings, settingsOf, settingWriterOf } from './settings.ts';
import { StatusBar } from './status-bar.ts';
import { vscodeEditor } from './vscode-editor.ts';
import { WindowTerminals } from './window-terminals.ts';
import { workspaceId } from './workspace.ts';

type Manifest = { contributes: { commands: { command: string }[] } };

/** The extension in one window. */
export class ExtensionWindow {
  private readonly storagePath: string;
  private readonly vault: Vault;
  private readonly editor: Editor;
  private readonly ui: Ui;
  private readonly browser: Browser;
  private readonly providers: (StartedProvider & { provider: Provider })[];
  private readonly permission: TerminalPermission;
  private readonly terminals: WindowTerminals;
  private loadingCommands?: Promise<Commands>;

  /** It registers the providers, which must happen before any await. */
  constructor(private readonly context: vscode.ExtensionContext) {
    const network: Network = { fetch: editorFetch, proxy: proxySettings, clock, log };
    // With the desktop's own scheme, fsPath would drop the server name of a network share.
    this.storagePath = context.globalStorageUri.with({ scheme: 'file' }).fsPath;
    const folder = new Folder(diskAt(this.storagePath), clock);
    const lock = new Lock(folder, clock, systemProcesses, log);
    this.vault = new Vault({ secrets: context.secrets, folder, lock, clock, log });
    this.editor = vscodeEditor(context);
    this.ui = new Ui({ editor: this.editor, clock, log });
    this.browser = new Browser({ editor: this.editor, ui: this.ui, folder, clock });
    this.providers = vendors.map((vendor) => this.createProvider(vendor, network));

    const accounts = new Map(this.providers.map((each) => [each.config.vendor.id, each.accounts]));
    this.permission = new TerminalPermission(() => workspaceId(context), accounts, this.vault);
    this.terminals = new WindowTerminals(context, this.storagePath, this.permission, async (window) => {
      const { createCommandService } = await import('../terminal/command-service.ts');
      return createCommandService(this.providers, network, window);
    });
  }

  register(): void {
    const { context, providers, browser, terminals } = this;
    const contributed = (context.extension.packageJSON as Manifest).contributes.commands.map(({ command }) => command);
    const commands = [...contributed, 'applixure.continueSignIn', 'applixure.describeAccounts'].map((name) =>
      vscode.commands.registerCommand(name, (argument: unknown) => this.runCommand(name, argument)),
    );
    context.subscriptions.push(
      ...providers.map(({ provider }) => provider),
      browser,
      terminals,
      followSettings(providers.map(({ config }) => config)),
      vscode.window.registerUriHandler(browser),
      ...commands,
      // No consumer waits for the rest, so it stays out of VS Code's start-up.
      { dispose: clock.after(0, () => void this.start()) },
    );
  }

  async finishWork(): Promise<void> {
    await Promise.all([this.browser.noteInterruption(), this.terminals.settled()]);
    await Promise.all(this.providers.map(({ refresher }) => refresher.settled()));
  }

  private createProvider(vendor: Vendor, network: Network): StartedProvider & { provider: Provider } {
    const { vault, editor, ui } = this;
    const services = createServices(vendor, {
      settings: settingsOf(vendor),
      writeSetting: settingWriterOf(vendor),
      vault,
      network,
    });
    const parts = { ...services, editor, ui };
    const signInFlow = async () => (await this.commands()).signInFlowOf(vendor.id);
    const provider = new Provider({ ...parts, signInFlow });
    const signInAgain = async (ended: Session) => (await signInFlow()).signInAgain(recordOf(ended));
    followSessions(parts, signInAgain);
    const serverActions = new ServerActions(parts);
    return { ...parts, provider, serverActions, whileSettingUp: (work) => provider.menuEntry.pauseDuring(work) };
  }

  private commands(): Promise<Commands> {
    const { providers, browser, terminals, permission, vault, editor, ui } = this;
    this.loadingCommands ??= import('../commands.ts').then(
      ({ Commands }) => new Commands({ providers, browser, terminals, permission, vault, editor, ui }),
    );
    return this.loadingCommands;
  }

  private async runCommand(name: string, argument: unknown): Promise<unknown> {
    if (name === 'applixure.showLog') return showLog();
    if (name !== 'applixure.openManual') return (await this.commands()).run(name, argument);
    await this.editor.runCommand(
      'markdown.showPreview',
      vscode.Uri.joinPath(this.context.extensionUri, 'docs', 'README.md'),
    );
    return undefined;
  }

  private async start(): Promise<void> {
    const { context, vault, providers, browser, permission, terminals, editor, ui } = this;
    const { subscriptions } = context;
    terminals.markTerminals();
    subscriptions.push(context.secrets.onDidChange(({ key }) => vault.secretChanged(key)));
    subscriptions.push(await watchFolder(this.storagePath, (file) => vault.fileChanged(file)));
    await Promise.all(providers.map(({ sessions }) => sessions.list()));

    const statusBar = new StatusBar({ providers, browser, terminals, ui });
    const followPermission = () => {
      if (vault.loaded || permission.socketId) terminals.update().catch((error) => ui.showFailure(error));
      statusBar.updateSoon();
    };
    const followPrompt = () => {
      statusBar.updateSoon();
      for (const { provider } of providers) provider.menuEntry.update();
    };
    vault.changed.on(followPermission);
    followPermission();
    subscriptions.push(
      statusBar,
      vscode.workspace.onDidGrantWorkspaceTrust(followPermission),
      vscode.workspace.onDidChangeWorkspaceFolders(followPermission),
    );
    if (editor.host.web) await vault.makeRootKey();
    subscriptions.push(
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (event.affectsConfiguration('applixure')) followPrompt();
      }),
    );
    followPrompt();
    await reportLostSecrets(vault, { editor, ui });
    await browser.reportInterruption();
  }
}

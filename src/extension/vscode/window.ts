import * as vscode from 'vscode';
import type { Session } from '../../core/accounts/session.ts';
import { systemClock as clock } from '../../core/base/clock.ts';
import { onUnexpectedError, throwFailure } from '../../core/base/failure.ts';
import { describeFrames } from '../../core/base/stack.ts';
import { editorNetwork } from '../../core/http/editor-network.ts';
import type { Network } from '../../core/http/network.ts';
import { diskAt, watchFolder } from '../../core/store/disk.ts';
import { Folder } from '../../core/store/folder.ts';
import { Lock, systemProcesses } from '../../core/store/lock.ts';
import { StateStore } from '../../core/store/state-store.ts';
import { Flows } from '../flows.ts';
import { createServices } from '../services.ts';
import { TerminalPermission } from '../terminal/permission.ts';
import type { Editor } from '../ui/editor.ts';
import { log, showLog } from './log.ts';
import { Provider } from './provider.ts';
import { reloadOnChange, settingsOf, settingWriterOf } from './settings.ts';
import { StatusBar } from './status-bar.ts';
import { vscodeEditor } from './vscode-editor.ts';
import { WindowTerminals } from './window-terminals.ts';
import { workspaceId } from './workspace.ts';

/** These are for links and for other extensions, so the Command Palette does not list them. */
const UNLISTED_COMMANDS = ['applixure.continueSignIn', 'applixure.describeAccounts', 'applixure.addAccount'];

type Manifest = { contributes: { commands: { command: string }[] } };

/** The extension's instance in one VS Code window. */
export class ExtensionWindow {
  private readonly storagePath: string;
  private readonly store: StateStore;
  private readonly editor: Editor;
  private readonly flows: Flows;
  /** The providers, by id. */
  private readonly providers = new Map<string, Provider>();
  private readonly permission: TerminalPermission;
  private readonly terminals: WindowTerminals;

  /** The constructor registers the providers, which must happen before the first `await`. */
  constructor(private readonly context: vscode.ExtensionContext) {
    onUnexpectedError(({ problem, frames = [] }) => log.warn(`${problem} ${describeFrames(frames)}`));
    const network: Network = { ...editorNetwork(() => vscode.workspace.getConfiguration('http')), clock, log };
    // With the desktop's own URI scheme, fsPath would drop the server name of a network share.
    this.storagePath = context.globalStorageUri.with({ scheme: 'file' }).fsPath;
    const folder = new Folder(diskAt(this.storagePath), clock);
    const lock = new Lock(folder, clock, systemProcesses, log);
    const { store, providers } = createServices({
      settingsOf,
      settingWriterOf,
      secrets: context.secrets,
      firstStoreMayPrompt: vscode.env.uiKind === vscode.UIKind.Desktop,
      folder,
      lock,
      network,
    });
    this.store = store;
    this.editor = vscodeEditor(context);
    this.permission = new TerminalPermission(() => workspaceId(context), store);
    this.terminals = new WindowTerminals(context, this.storagePath, this.permission, async (window) => {
      const { createCommandService } = await import('../terminal/command-service.ts');
      return createCommandService(providers, network, window);
    });

    const { editor, permission, terminals } = this;
    const whileSettingUp = (id: string, work: () => Promise<Session>) =>
      this.providers.get(id)?.menuEntry.pauseDuring(work) ?? work();
    this.flows = new Flows({ providers, store, folder, editor, permission, terminals, clock, log, whileSettingUp });
    for (const provider of this.flows.providers) {
      const { id } = provider.config.vendor;
      const signInFlow = async () => (await this.flows.commands()).signInFlowOf(id);
      this.providers.set(id, new Provider({ ...provider, signInFlow }));
    }
  }

  register(): void {
    const { context, terminals } = this;
    const { providers, browser } = this.flows;
    const contributed = (context.extension.packageJSON as Manifest).contributes.commands.map(({ command }) => command);
    const commands = [...contributed, ...UNLISTED_COMMANDS].map((name) =>
      vscode.commands.registerCommand(name, (argument: unknown) => this.runCommand(name, argument).catch(throwFailure)),
    );
    context.subscriptions.push(
      ...this.providers.values(),
      browser,
      terminals,
      reloadOnChange(providers.map(({ config }) => config)),
      vscode.window.registerUriHandler(browser),
      ...commands,
      // No calling extension waits for the remaining work, so it is deferred until after VS Code's startup.
      { dispose: clock.after(0, () => void this.start()) },
    );
  }

  async finishWork(): Promise<void> {
    await Promise.all([this.flows.browser.noteInterruption(), this.terminals.settled()]);
    await Promise.all(this.flows.providers.map(({ refresher }) => refresher.settled()));
    if (this.store.loaded) await this.store.flush();
  }

  private async runCommand(name: string, argument: unknown): Promise<unknown> {
    if (name === 'applixure.showLog') return showLog();
    if (name !== 'applixure.openManual') return (await this.flows.commands()).run(name, argument);
    await this.editor.runCommand(
      'markdown.showPreview',
      vscode.Uri.joinPath(this.context.extensionUri, 'docs', 'README.md'),
    );
    return undefined;
  }

  private async start(): Promise<void> {
    const { context, store, terminals, editor } = this;
    const { providers, browser, ui } = this.flows;
    const { subscriptions } = context;
    terminals.markTerminals();
    subscriptions.push(context.secrets.onDidChange(({ key }) => store.secretChanged(key)));
    subscriptions.push(await watchFolder(this.storagePath, (file) => store.fileChanged(file)));
    await Promise.all(providers.map(({ sessions }) => sessions.list()));

    const statusBar = new StatusBar({ providers, browser, terminals, ui });
    const followPermission = () => {
      if (store.loaded) terminals.update().catch((error) => ui.showFailure(error));
      statusBar.updateSoon();
    };
    const followPrompt = () => {
      statusBar.updateSoon();
      for (const provider of this.providers.values()) provider.menuEntry.update();
    };
    store.changed.on(followPermission);
    followPermission();
    subscriptions.push(
      statusBar,
      vscode.workspace.onDidGrantWorkspaceTrust(followPermission),
      vscode.workspace.onDidChangeWorkspaceFolders(followPermission),
    );
    if (editor.host.web) await store.makeKey().catch((error) => ui.showFailure(error));
    subscriptions.push(
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (event.affectsConfiguration('applixure')) followPrompt();
      }),
    );
    followPrompt();
    await browser.reportInterruption();
  }
}

import { hostname } from 'node:os';
import { delimiter, join } from 'node:path';
import * as vscode from 'vscode';
import type { Clock } from '../../base/clock.ts';
import { digest, randomId } from '../../base/crypto.ts';
import { Emitter } from '../../base/emitter.ts';
import { Failure } from '../../base/failure.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import type { Vault } from '../../storage/vault.ts';
import { type Allowed, TerminalPermission } from '../../terminal/permission.ts';
import { NODE_VARIABLE, SOCKET_VARIABLE } from '../../terminal/protocol.ts';
import { confirm, notify, showFailure, showSuccess } from '../ui/notifications.ts';
import { command } from '../ui/remedies.ts';
import type { Row } from './selection.ts';

const WINDOW_ID = 'terminalWindowId';

/** The same after a reload, and different for every other workspace. */
function workspaceId({ extension, workspaceState }: vscode.ExtensionContext): string {
  const uri = vscode.workspace.workspaceFile ?? vscode.workspace.workspaceFolders?.[0]?.uri;
  // Remotes share their secrets, and can have folders with the same path.
  const machine = extension.extensionKind === vscode.ExtensionKind.Workspace ? hostname() : '';
  if (uri) return digest(uri.toString(), machine);
  if (!workspaceState.get(WINDOW_ID)) void workspaceState.update(WINDOW_ID, randomId());
  return digest(workspaceState.get(WINDOW_ID));
}

/** Use in Terminal: asks for consent, puts `applixure` on the terminals' PATH, and answers it. */
export class TerminalUse implements vscode.Disposable {
  readonly changed = new Emitter();
  private readonly permission: TerminalPermission;
  private service?: { address: string; close(): void };
  private started?: { id: string; done: Promise<void> };

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly storagePath: string,
    private readonly providers: readonly ProviderServices[],
    vault: Vault,
    private readonly clock: Clock,
  ) {
    this.permission = new TerminalPermission(() => workspaceId(context), providers, vault);
    vault.changed.on(() => this.resume());
  }

  allowed(): Allowed[] {
    return vscode.workspace.isTrusted ? this.permission.allowed() : [];
  }

  /** Starts to answer, if this workspace has ever been allowed. After Stop too, so that the command can say why it fails. */
  resume(): void {
    const id = this.permission.socketId;
    if (!id) return;
    if (id !== this.started?.id && vscode.workspace.isTrusted) this.start(id).catch(showFailure);
    this.changed.fire();
  }

  async allow({ provider, session: { account } }: Row): Promise<void> {
    if (!vscode.workspace.isTrusted) {
      const text =
        'Use in Terminal needs a trusted workspace, because any program in its terminals could get your token.';
      return notify('error', text, { 'Manage Workspace Trust': command('workbench.trust.manage') });
    }
    const { id, extensionKind } = this.context.extension;
    if (vscode.env.remoteName && extensionKind === vscode.ExtensionKind.UI) {
      const cause =
        "This window's terminals run on the remote machine and this extension runs on your computer, so they cannot reach it.";
      const fix = `Add "remote.extensionKind": { "${id}": ["workspace"] } to your settings and install the extension on the remote, or use a local window.`;
      return notify('error', `${cause} ${fix}`, { 'Open Settings': command('workbench.action.openSettingsJson') });
    }
    const detail = `Any program that you run in this workspace's terminals or tasks can then get this account's token from ${provider.config.server.name}, with "applixure token". This lasts until you run Stop Use in Terminal or sign out.`;
    if (!(await confirm(`Use ${account.label} in the terminal?`, detail, 'Allow'))) return;
    await this.start(await this.permission.allow(provider, account));
    notify('info', `Run "applixure token" in a new terminal to get a token for ${account.label}.`, {
      'New Terminal': command('workbench.action.terminal.new'),
    });
  }

  async stop(providers: readonly ProviderServices[]): Promise<void> {
    await this.permission.stop(providers);
    showSuccess('Stopped use in the terminal');
  }

  stopEverywhere(): Promise<void> {
    return this.permission.stopEverywhere();
  }

  dispose(): void {
    this.service?.close();
  }

  /** Once for each socket id. After a failure, only the user starts it again. */
  private start(id: string): Promise<void> {
    const previous = this.started?.id === id ? this.started.done : undefined;
    const done = previous?.catch(() => this.install(id)) ?? this.install(id);
    this.started = { id, done };
    return done;
  }

  private async install(socketId: string): Promise<void> {
    const { environmentVariableCollection: variables, extensionUri } = this.context;
    // Not the extension's own folder, whose name changes with every update.
    const bin = join(this.storagePath, 'bin');
    if (bin.includes(delimiter))
      throw new Failure(
        'storage',
        `The path of VS Code's profile folder has a "${delimiter}" in it, so it cannot be put on PATH. Use another folder.`,
      );
    const { serveTokenCommand } = await import('../../terminal/service.ts');
    const { providers, clock } = this;
    const program = vscode.Uri.joinPath(extensionUri, 'dist', 'cli.cjs').fsPath;
    this.service?.close();
    this.service = await serveTokenCommand({ socketId, bin, program, providers, clock, allowed: () => this.allowed() });
    const windows = process.platform === 'win32';
    variables.description = 'Provides the "applixure token" command.';
    // A login shell can reset PATH, so it is added again afterwards. Not on Windows: Git Bash spells it differently.
    variables.append('PATH', delimiter + bin, { applyAtProcessCreation: true, applyAtShellIntegration: !windows });
    variables.replace(SOCKET_VARIABLE, this.service.address);
    if (windows) variables.replace(NODE_VARIABLE, process.execPath);
  }
}

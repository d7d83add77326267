import { access } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import * as vscode from 'vscode';
import { installFolder, recordsFolder, WINDOWS } from '../../bridge/places.ts';
import { addressFor } from '../../bridge/socket.ts';
import { multiplexerIn, toRecordFields, VARIABLES } from '../../bridge/window-record.ts';
import { digest } from '../../core/base/crypto.ts';
import { Failure } from '../../core/base/failure.ts';
import type { CommandService, ServedWindow } from '../terminal/command-service.ts';
import type { Terminals } from '../terminal/installer.ts';
import type { Allowed, TerminalPermission } from '../terminal/permission.ts';
import { describeWorkspace, folderIds, terminalsAreElsewhere, workspaceId } from './workspace.ts';

/**
 * Provides the `applixure` command in this window. It sets the terminals' variables, and serves the command while an
 * account is allowed.
 */
export class WindowTerminals implements Terminals, vscode.Disposable {
  private loading?: Promise<CommandService>;
  private loaded?: CommandService;
  private applied?: { state: string; done: Promise<void> };

  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly storagePath: string,
    private readonly permission: TerminalPermission,
    private readonly createService: (window: ServedWindow) => Promise<CommandService>,
  ) {}

  allowed(): Allowed[] {
    return vscode.workspace.isTrusted ? this.permission.allowed() : [];
  }

  obstacle(): 'untrusted' | 'elsewhere' | undefined {
    if (!vscode.workspace.isTrusted) return 'untrusted';
    return terminalsAreElsewhere(this.context) ? 'elsewhere' : undefined;
  }

  shell(): string {
    return vscode.env.shell;
  }

  /**
   * Sets the variables that tell each terminal its window. This is done even if no account is allowed, so that no other
   * window serves that terminal.
   */
  markTerminals(): void {
    // A window that `code` opened from another window's terminal would otherwise pass that window's variables on to its
    // programs.
    for (const name of Object.values(VARIABLES)) delete process.env[name];
    if (terminalsAreElsewhere(this.context)) return;
    const variables = this.context.environmentVariableCollection;
    variables.description = 'Tells the "applixure" command which window this terminal belongs to.';
    variables.replace(VARIABLES.workspace, this.recordName);
    const multiplexer = multiplexerIn(process.env);
    if (multiplexer) variables.replace(VARIABLES.multiplexer, multiplexer);
  }

  /** Updates PATH, the socket and the window record to match the permission. */
  update(again = false): Promise<void> {
    const accounts = toRecordFields(this.allowed().map((each) => ({ ...each, accountId: each.account.id })));
    const { socketSecret } = this.permission;
    const state = JSON.stringify([socketSecret, accounts, describeWorkspace().folders, vscode.workspace.isTrusted]);
    if (state === this.applied?.state && !again) return this.applied.done;
    const applying = (this.applied?.done ?? Promise.resolve()).then(() => this.apply(socketSecret, accounts, again));
    this.applied = { state, done: applying.catch(() => undefined) };
    return applying;
  }

  service(): Promise<CommandService> {
    return (this.loading ??= this.createService({
      allowed: () => this.allowed(),
      workspace: describeWorkspace,
      recordName: this.recordName,
      bin: this.bin,
      installed: installFolder(),
      places: { windows: recordsFolder(), extension: this.context.extensionPath },
    }).then((service) => (this.loaded = service)));
  }

  /** Resolves when no request is in progress. */
  async settled(): Promise<void> {
    await this.loaded?.responder.settled();
  }

  dispose(): void {
    this.loaded?.presence.close();
  }

  /**
   * The name is specific to this installation, because another VS Code of the same user can have the same workspace
   * open with different accounts.
   */
  private get recordName(): string {
    return digest(this.storagePath, workspaceId(this.context));
  }

  private get bin(): string {
    return join(this.storagePath, 'bin');
  }

  /**
   * Returns true if the command used to work here, for example before Add Folder or before the secrets were lost. The
   * command can then explain what to do.
   */
  private async isExpected(): Promise<boolean> {
    if (this.context.environmentVariableCollection.get('PATH')) return true;
    if (folderIds(this.context).some((id) => this.permission.wasEverAllowed(id))) return true;
    const record = join(recordsFolder(), `${this.recordName}.json`);
    return access(record).then(
      () => true,
      () => false,
    );
  }

  private async apply(
    socketSecret: string | undefined,
    accounts: ReturnType<typeof toRecordFields>,
    wasAsked: boolean,
  ): Promise<void> {
    if (this.obstacle()) return;
    if (!socketSecret && !(await this.isExpected())) return;
    if (this.bin.includes(delimiter)) {
      const problem = `The path of VS Code's profile folder has a "${delimiter}" in it, so it cannot be put on PATH.`;
      throw new Failure('storage', problem, 'Use another folder.');
    }
    const { files, presence } = await this.service();
    const offered = socketSecret && Object.keys(accounts.accounts).length > 0;
    if (!offered) await presence.withdraw();
    await files.provide();
    const variables = this.context.environmentVariableCollection;
    // A login shell can reset PATH, so the folder is added again afterwards. This is skipped on Windows, where Git Bash
    // uses a different PATH syntax.
    const applyAtShellIntegration = !WINDOWS;
    variables.append('PATH', delimiter + this.bin, { applyAtProcessCreation: true, applyAtShellIntegration });
    // A program that is started with F5 does not get the terminal variables. It inherits this process's environment
    // instead.
    if (!process.env.PATH?.split(delimiter).includes(this.bin)) process.env.PATH += delimiter + this.bin;
    if (!offered) return;
    variables.replace(VARIABLES.socket, addressFor(socketSecret));
    await presence.show(socketSecret, { ...accounts, ...describeWorkspace() });
    // This comes last, as the npm package can use the window even if applixure.exe is blocked.
    await files.requireStartable(wasAsked);
  }
}

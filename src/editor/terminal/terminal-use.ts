import * as vscode from 'vscode';
import type { Server } from '../../servers/server.ts';
import type { Account } from '../../sessions/session.ts';
import type { TerminalPermission } from '../../terminal/permission.ts';
import { confirm, notify, showSuccess } from '../ui/notifications.ts';
import { command } from '../ui/remedies.ts';
import type { Installer } from './installer.ts';
import type { WindowCommand } from './window-command.ts';
import { terminalsAreElsewhere } from './workspace.ts';

/** Use in Terminal, and its end. */
export class TerminalUse {
  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly permission: TerminalPermission,
    private readonly windowCommand: WindowCommand,
    private readonly installer: Installer,
  ) {}

  isAllowed({ id }: Account): boolean {
    return this.windowCommand.allowed().some(({ account }) => account.id === id);
  }

  async allow(server: Server, account: Account): Promise<void> {
    if (!vscode.workspace.isTrusted) {
      const text =
        'Use in Terminal needs a trusted workspace, because any program in its terminals could get your token.';
      return notify('error', text, { 'Manage Workspace Trust': command('workbench.trust.manage') });
    }
    if (terminalsAreElsewhere(this.context)) {
      const cause =
        "This window's terminals run on the remote machine and this extension runs on your computer, so they cannot reach it.";
      const fix = `Add "remote.extensionKind": { "${this.context.extension.id}": ["workspace"] } to your settings and install the extension on the remote, or use a local window.`;
      return notify('error', `${cause} ${fix}`, { 'Open Settings': command('workbench.action.openSettingsJson') });
    }
    const detail = `Any program that you run in this workspace's terminals, tasks or folders can then act as this account at ${server.name}, with the "applixure" command. This lasts until you run Stop Use in Terminal or sign out.`;
    if (!(await confirm(`Use ${account.label} in the terminal?`, detail, 'Allow'))) return;
    await this.permission.allow({ providerId: server.vendor.id, account });
    await this.windowCommand.update(true);
    notify(
      'info',
      `Run "applixure api" in a new terminal to call the API as ${account.label}. "applixure status" lists the APIs.`,
      {
        'New Terminal': command('workbench.action.terminal.new'),
      },
    );
    await this.installer.offerOnce();
  }

  async stop(providerIds: readonly string[]): Promise<void> {
    await this.permission.stop(providerIds);
    await this.windowCommand.update();
    showSuccess('Stopped use in the terminal');
  }

  /** In every workspace, and the installed command goes too. */
  async forgetAll(): Promise<void> {
    await this.permission.stopEverywhere().finally(() => this.installer.remove());
    await this.windowCommand.update();
  }
}

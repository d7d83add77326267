import { delimiter, relative } from 'node:path';
import * as vscode from 'vscode';
import type { Vault } from '../../storage/vault.ts';
import { installFolder, WINDOWS } from '../../ipc/places.ts';
import type { CommandService } from '../../terminal/command-service.ts';
import { confirm, notify, showSuccess } from '../ui/notifications.ts';
import { command } from '../ui/remedies.ts';

const OFFERED = 'install-offer.mark';
const RISK =
  "Any program of your user that runs in an allowed folder can then get its account's token while that window is open.";

function howToAddToPath(folder: string): { where: string; line: string } {
  if (WINDOWS)
    return {
      where: 'Search Windows for "Edit environment variables for your account", and add it to Path.',
      line: folder,
    };
  if (vscode.env.shell.endsWith('fish')) {
    const line = 'fish_add_path ~/.local/bin';
    return { where: `In fish, run "${line}".`, line };
  }
  const line = 'export PATH="$HOME/.local/bin:$PATH"';
  return { where: `Add the line ${line} to ${vscode.env.shell.endsWith('zsh') ? '~/.zprofile' : '~/.profile'}.`, line };
}

/** Install 'applixure' Command in PATH. */
export class Installer {
  constructor(
    private readonly service: () => Promise<CommandService>,
    private readonly vault: Vault,
  ) {}

  async offerOnce(): Promise<void> {
    const { files } = await this.service();
    if (this.vault.markers.get(OFFERED) !== undefined || (await files.isInstalled())) return;
    notify(
      'info',
      `To use "applixure" in tmux, login shells and other terminal programs, install it in PATH. ${RISK}`,
      {
        'Install in PATH': command('applixure.installCommand'),
      },
    );
    await this.vault.addMarker(OFFERED, '').catch(() => undefined);
  }

  async install(): Promise<void> {
    const folder = installFolder();
    const detail = `It goes into ${folder}. ${RISK} Forget All Accounts and Secrets removes it.`;
    if (!(await confirm("Install the 'applixure' command in PATH?", detail, 'Install'))) return;
    await (await this.service()).files.install();
    const onPath = process.env.PATH?.split(delimiter).some((each) => each && !relative(each, folder));
    if (onPath) return showSuccess("Installed the 'applixure' command");
    const { where, line } = howToAddToPath(folder);
    const then = WINDOWS ? 'restart VS Code and your terminals' : 'log in to the computer again';
    notify('warning', `The command is installed in ${folder}, which is not on your PATH yet. ${where} Then ${then}.`, {
      Copy: () => vscode.env.clipboard.writeText(line),
    });
  }

  /** With the records of closed windows, which name their folders. */
  async remove(): Promise<void> {
    const { files, presence } = await this.service();
    await files.uninstall();
    await presence.forgetRecords().catch(() => undefined);
  }
}

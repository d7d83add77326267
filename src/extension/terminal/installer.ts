import { delimiter, relative } from 'node:path';
import { installFolder, WINDOWS } from '../../bridge/places.ts';
import { StateStore } from '../../core/store/state-store.ts';
import type { Editor } from '../ui/editor.ts';
import type { Ui } from '../ui/ui.ts';
import type { CommandService } from './command-service.ts';
import type { Allowed, TerminalPermission } from './permission.ts';

const RISK =
  "Any program of your user that runs in an allowed folder can then get its account's token while that window is open.";

function howToAddToPath(folder: string, shell: string): { where: string; line: string } {
  if (WINDOWS)
    return {
      where: 'Search Windows for "Edit environment variables for your account", and add it to Path.',
      line: folder,
    };
  if (shell.endsWith('fish')) {
    const line = 'fish_add_path ~/.local/bin';
    return { where: `In fish, run "${line}".`, line };
  }
  const line = 'export PATH="$HOME/.local/bin:$PATH"';
  return { where: `Add the line ${line} to ${shell.endsWith('zsh') ? '~/.zprofile' : '~/.profile'}.`, line };
}

/** The window's terminals, together with the window's side of the command. */
export interface Terminals {
  allowed(): Allowed[];
  /**
   * Updates the terminals to match the permission. After a failure, the same state is retried only if `again` is true.
   */
  update(again?: boolean): Promise<void>;
  service(): Promise<CommandService>;
  /** Returns the reason why the terminals cannot use an account, if there is one. */
  obstacle(): 'untrusted' | 'elsewhere' | undefined;
  shell(): string;
}

export interface TerminalDependencies {
  terminals: Terminals;
  permission: TerminalPermission;
  store: StateStore;
  editor: Editor;
  ui: Ui;
}

/** Implements the command Install 'applixure' Command in PATH. */
export class Installer {
  constructor(private readonly dependencies: TerminalDependencies) {}

  async offerOnce(): Promise<void> {
    const { terminals, store, ui } = this.dependencies;
    const { files } = await terminals.service();
    if (store.state.wasInstallOffered || (await files.isInstalled())) return;
    ui.notify(
      'info',
      `To use "applixure" in tmux, login shells and other terminal programs, install it in PATH. ${RISK}`,
      {
        'Install in PATH': ui.command('applixure.installCommand'),
      },
    );
    await store.update((state) => (state.wasInstallOffered = true));
  }

  async install(): Promise<void> {
    const { terminals, editor, ui } = this.dependencies;
    const folder = installFolder();
    const detail = `It goes into ${folder}. ${RISK} Forget All Accounts and Secrets removes it.`;
    if (!(await ui.confirm("Install the 'applixure' command in PATH?", detail, 'Install'))) return;
    await (await terminals.service()).files.install();
    const onPath = process.env.PATH?.split(delimiter).some((each) => each && !relative(each, folder));
    if (onPath) return editor.showSuccess("Installed the 'applixure' command");
    const { where, line } = howToAddToPath(folder, terminals.shell());
    const then = WINDOWS ? 'restart VS Code and your terminals' : 'log in to the computer again';
    ui.notify(
      'warning',
      `The command is installed in ${folder}, which is not on your PATH yet. ${where} Then ${then}.`,
      {
        Copy: () => editor.copy(line),
      },
    );
  }

  /** Removes the installed command, and the records of closed windows, which contain their folder names. */
  async remove(): Promise<void> {
    const { files, presence } = await this.dependencies.terminals.service();
    await files.uninstall();
    await presence.forgetRecords().catch(() => undefined);
  }
}

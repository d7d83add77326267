import type { KnownAccount } from '../../accounts/accounts.ts';
import { asFailure } from '../../base/failure.ts';
import { plainText } from '../../base/text.ts';
import { basesOf } from '../../servers/apis.ts';
import type { Server } from '../../servers/server.ts';
import type { Account } from '../../sessions/session.ts';
import { EXTENSION_ID } from '../../sign-in/redirect.ts';
import type { Allowed } from '../../terminal/permission.ts';
import type { FlowParts } from '../ui/ui.ts';
import type { Installer, TerminalParts } from './installer.ts';

const ALLOW = 'Allow';
const READ_ONLY = 'Allow Read-Only';
const BOTH = 'Allow Both';

function describeHosts(server: Server): string {
  try {
    const hosts = new Set(basesOf(server).map((base) => new URL(base).host));
    return `Its token is sent to: ${[...hosts].join(', ')}.`;
  } catch (error) {
    return `Its APIs cannot be used yet. ${asFailure(error).message}`;
  }
}

function explanation(server: Server, replaced: Allowed[]): string {
  const others = replaced.map(({ account }) => account.label).join(', ');
  return [
    `Any program that you run in this workspace's terminals, tasks or folders can then act as this account at ${server.name}, with the "applixure" command. This lasts until you run Stop Use in Terminal or sign out.`,
    describeHosts(server),
    ...(replaced.length
      ? [
          `${ALLOW} and ${READ_ONLY} replace ${others}, so running scripts will change account. After ${BOTH}, scripts choose with --account.`,
        ]
      : []),
  ].join('\n\n');
}

/** Use in Terminal, and its end. */
export class TerminalUse {
  constructor(private readonly parts: TerminalParts & { installer: Installer }) {}

  permissionOf({ id }: Account): Allowed | undefined {
    return this.parts.terminals.allowed().find(({ account }) => account.id === id);
  }

  async allow({ accounts }: FlowParts, account: KnownAccount): Promise<void> {
    const { editor, ui } = this.parts;
    if (!this.canAllow()) return;
    const server = accounts.serverOf(account);
    const providerId = server.vendor.id;
    const ofProvider = this.parts.terminals.allowed().filter((each) => each.providerId === providerId);
    const replaced = this.permissionOf(account) ? [] : ofProvider;

    const buttons = replaced.length ? [ALLOW, READ_ONLY, BOTH] : [ALLOW, READ_ONLY];
    const answer = await editor.choose(`Use ${account.label} in the terminal?`, explanation(server, replaced), buttons);
    if (!answer) return;
    const replacedIds = answer === BOTH ? [] : replaced.map((each) => each.account.id);
    await this.parts.permission.allow({ providerId, account, readOnly: answer === READ_ONLY }, replacedIds);
    await this.parts.terminals.update(true);

    const mustBeNamed =
      !account.inUse ||
      ofProvider.some((each) => each.account.id !== account.id && !replacedIds.includes(each.account.id));
    const line = mustBeNamed ? `applixure api --account '${account.label}'` : 'applixure api';
    const text = `Run "${line}" in a new terminal to call the API as ${account.label}. "applixure status" lists the APIs.`;
    ui.notify('info', text, { 'New Terminal': ui.command('workbench.action.terminal.new') });
    await this.parts.installer.offerOnce();
  }

  async stopAccount({ id }: Account): Promise<void> {
    await this.stop(({ account }) => account.id === id);
  }

  /** Asks which account only where a provider has several. */
  async stopProviders(providerIds: readonly string[]): Promise<void> {
    const isCandidate = ({ providerId }: Pick<Allowed, 'providerId'>) => providerIds.includes(providerId);
    const candidates = this.parts.terminals.allowed().filter(isCandidate);
    const onePerProvider = new Set(candidates.map(({ providerId }) => providerId)).size === candidates.length;
    if (onePerProvider) return this.stop(isCandidate);
    const items = [
      { label: 'All accounts', account: undefined },
      ...candidates.map(({ account }) => ({ label: plainText(account.label), account })),
    ];
    const { account } = await this.parts.editor.pick(
      { title: 'Stop use in terminal' },
      { placeholder: 'Which account?', rows: items },
    );
    await (account ? this.stopAccount(account) : this.stop(isCandidate));
  }

  /** In every workspace, and the installed command goes too. */
  async forgetAll(): Promise<void> {
    try {
      await this.parts.permission.stopEverywhere();
      await this.parts.terminals.update();
    } finally {
      await this.parts.installer.remove();
    }
  }

  private async stop(isStopped: (allowed: Pick<Allowed, 'account' | 'providerId'>) => boolean): Promise<void> {
    await this.parts.permission.stop(isStopped);
    await this.parts.terminals.update();
    this.parts.editor.showSuccess('Stopped use in the terminal');
  }

  /** Tells the user why not, if not. */
  private canAllow(): boolean {
    const { terminals, ui } = this.parts;
    if (terminals.obstacle() === 'untrusted') {
      const text =
        'Use in Terminal needs a trusted workspace, because any program in its terminals could get your token.';
      ui.notify('error', text, { 'Manage Workspace Trust': ui.command('workbench.trust.manage') });
      return false;
    }
    if (terminals.obstacle() === 'elsewhere') {
      const cause =
        "This window's terminals run on the remote machine and this extension runs on your computer, so they cannot reach it.";
      const fix = `Add "remote.extensionKind": { "${EXTENSION_ID}": ["workspace"] } to your settings and install the extension on the remote, or use a local window.`;
      ui.notify('error', `${cause} ${fix}`, { 'Open Settings': ui.command('workbench.action.openSettingsJson') });
      return false;
    }
    return true;
  }
}

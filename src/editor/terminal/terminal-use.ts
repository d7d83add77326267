import * as vscode from 'vscode';
import { asFailure } from '../../base/failure.ts';
import { plainText } from '../../base/text.ts';
import { basesOf } from '../../servers/apis.ts';
import type { Server } from '../../servers/server.ts';
import type { ServerRecords } from '../../sessions/server-records.ts';
import { type Account, belongsTo, type Session } from '../../sessions/session.ts';
import type { Allowed, TerminalPermission } from '../../terminal/permission.ts';
import { choose, notify, showSuccess } from '../ui/notifications.ts';
import { pick } from '../ui/prompts.ts';
import { command } from '../ui/remedies.ts';
import type { Installer } from './installer.ts';
import type { WindowCommand } from './window-command.ts';
import { terminalsAreElsewhere } from './workspace.ts';

const ALLOW = 'Allow';
const READ_ONLY = 'Allow Read-Only';
const BOTH = 'Allow Both';

/** What Use in Terminal needs of a provider. */
export interface Issuer {
  config: { current: Server | undefined };
  servers: ServerRecords;
}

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
  constructor(
    private readonly context: vscode.ExtensionContext,
    private readonly permission: TerminalPermission,
    private readonly windowCommand: WindowCommand,
    private readonly installer: Installer,
  ) {}

  permissionOf({ id }: Account): Allowed | undefined {
    return this.windowCommand.allowed().find(({ account }) => account.id === id);
  }

  async allow({ config, servers }: Issuer, session: Session): Promise<void> {
    if (!this.canAllow()) return;
    const { account } = session;
    const { current } = config;
    const isInSettings = !!current && belongsTo(session, current);
    const server = servers.require(session, !!session.keySecret, account.label);
    const providerId = server.vendor.id;
    const ofProvider = this.windowCommand.allowed().filter((each) => each.providerId === providerId);
    const replaced = this.permissionOf(account) ? [] : ofProvider;

    const buttons = replaced.length ? [ALLOW, READ_ONLY, BOTH] : [ALLOW, READ_ONLY];
    const answer = await choose(`Use ${account.label} in the terminal?`, explanation(server, replaced), buttons);
    if (!answer) return;
    const replacedIds = answer === BOTH ? [] : replaced.map((each) => each.account.id);
    await this.permission.allow({ providerId, account, readOnly: answer === READ_ONLY }, replacedIds);
    await this.windowCommand.update(true);

    const mustBeNamed =
      !isInSettings ||
      ofProvider.some((each) => each.account.id !== account.id && !replacedIds.includes(each.account.id));
    const line = mustBeNamed ? `applixure api --account '${account.label}'` : 'applixure api';
    const text = `Run "${line}" in a new terminal to call the API as ${account.label}. "applixure status" lists the APIs.`;
    notify('info', text, { 'New Terminal': command('workbench.action.terminal.new') });
    await this.installer.offerOnce();
  }

  async stopAccount({ id }: Account): Promise<void> {
    await this.stop(({ account }) => account.id === id);
  }

  /** Asks which account only where a provider has several. */
  async stopProviders(providerIds: readonly string[]): Promise<void> {
    const isCandidate = ({ providerId }: Allowed) => providerIds.includes(providerId);
    const candidates = this.windowCommand.allowed().filter(isCandidate);
    const onePerProvider = new Set(candidates.map(({ providerId }) => providerId)).size === candidates.length;
    if (onePerProvider) return this.stop(isCandidate);
    const items = [
      { label: 'All accounts', account: undefined },
      ...candidates.map(({ account }) => ({ label: plainText(account.label), account })),
    ];
    const { account } = await pick({ title: 'Stop use in terminal' }, 'Which account?', items);
    await (account ? this.stopAccount(account) : this.stop(isCandidate));
  }

  /** In every workspace, and the installed command goes too. */
  async forgetAll(): Promise<void> {
    try {
      await this.permission.stopEverywhere();
      await this.windowCommand.update();
    } finally {
      await this.installer.remove();
    }
  }

  private async stop(isStopped: (allowed: Allowed) => boolean): Promise<void> {
    await this.permission.stop(isStopped);
    await this.windowCommand.update();
    showSuccess('Stopped use in the terminal');
  }

  /** Tells the user why not, if not. */
  private canAllow(): boolean {
    if (!vscode.workspace.isTrusted) {
      const text =
        'Use in Terminal needs a trusted workspace, because any program in its terminals could get your token.';
      notify('error', text, { 'Manage Workspace Trust': command('workbench.trust.manage') });
      return false;
    }
    if (terminalsAreElsewhere(this.context)) {
      const cause =
        "This window's terminals run on the remote machine and this extension runs on your computer, so they cannot reach it.";
      const fix = `Add "remote.extensionKind": { "${this.context.extension.id}": ["workspace"] } to your settings and install the extension on the remote, or use a local window.`;
      notify('error', `${cause} ${fix}`, { 'Open Settings': command('workbench.action.openSettingsJson') });
      return false;
    }
    return true;
  }
}

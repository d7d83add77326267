import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { Account } from '../../core/accounts/session.ts';
import { Trust } from '../../core/accounts/trust.ts';
import { asFailure } from '../../core/base/failure.ts';
import { basesOf } from '../../core/servers/apis.ts';
import type { Server } from '../../core/servers/server.ts';
import { EXTENSION_ID } from '../sign-in/redirect.ts';
import type { Uses } from '../ui/ui.ts';
import { accountFlag } from './command-line.ts';
import type { Installer, TerminalDependencies } from './installer.ts';
import type { Allowed } from './permission.ts';

const ALLOW = 'Allow';
const READ_ONLY = 'Allow Read-Only';
const ONLY = 'Allow Only This Account';

function describeHosts(server: Server, trust: Trust): string {
  try {
    const hostOf = (base: string) => new URL(base).host + (trust.allows(server, base) ? '' : ' (once you trust it)');
    return `Its token is sent to: ${[...new Set(basesOf(server).map(hostOf))].join(', ')}.`;
  } catch (error) {
    return `Its APIs cannot be used yet. ${asFailure(error).message}`;
  }
}

const labelsOf = (accounts: Allowed[]) => accounts.map(({ account }) => account.label).join(', ');

function explanation(
  server: Server,
  trust: Trust,
  own: Allowed | undefined,
  others: Allowed[],
  rivals: Allowed[],
): string {
  const paragraphs = [
    `Any program that you run in this workspace's terminals, tasks or folders can then act as this account at ${server.name}, with the "applixure" command. This lasts until you run Stop Use in Terminal or sign out.`,
    describeHosts(server, trust),
    own && `It is allowed already, ${own.readOnly ? 'read-only' : 'to read and write'}.`,
    others.length && `Also allowed: ${labelsOf(others)}. Scripts must now name an account, with --account.`,
    rivals.length && `${ONLY} replaces ${labelsOf(rivals)}, so running scripts change account.`,
  ];
  return paragraphs.filter(Boolean).join('\n\n');
}

/** Implements the commands Use in Terminal and Stop Use in Terminal. */
export class TerminalUse {
  constructor(private readonly dependencies: TerminalDependencies & { installer: Installer }) {}

  permissionOf({ id }: Account): Allowed | undefined {
    return this.dependencies.terminals.allowed().find(({ account }) => account.id === id);
  }

  /** Returns the account's mode, or undefined if the account is not allowed. */
  modeOf(account: Account): string | undefined {
    const permission = this.permissionOf(account);
    return permission && `Used in terminal, ${permission.readOnly ? 'read-only' : 'read-write'}`;
  }

  async allow({ accounts, trust }: Uses<'accounts' | 'trust'>, account: KnownAccount): Promise<void> {
    const { terminals, permission, installer, editor } = this.dependencies;
    if (!this.canAllow()) return;
    const server = accounts.serverOf(account);
    const providerId = server.vendor.id;
    const own = this.permissionOf(account);
    const others = terminals.allowed().filter((each) => each.account.id !== account.id);
    const rivals = others.filter((each) => each.providerId === providerId);

    // Enter presses the first button, so that button must not change the current mode.
    const modes = own?.readOnly ? [READ_ONLY, ALLOW] : [ALLOW, READ_ONLY];
    const detail = explanation(server, trust, own, others, rivals);
    const answer = await editor.choose(
      `Use ${account.label} in the terminal?`,
      detail,
      rivals.length ? [...modes, ONLY] : modes,
    );
    if (!answer) return;
    const readOnly = answer === ONLY ? !!own?.readOnly : answer === READ_ONLY;
    const replacedIds = answer === ONLY ? rivals.map((each) => each.account.id) : [];
    await permission.allow({ account, readOnly }, replacedIds);
    await terminals.update(true);
    this.showFirstLine(account, server);
    await installer.offerOnce();
  }

  /** Withdraws a permission. If these providers have more than one allowed account, the user picks one. */
  async stop(providerIds: readonly string[], named?: Account): Promise<void> {
    const { terminals, permission, editor } = this.dependencies;
    const allowed = terminals.allowed().filter(({ providerId }) => providerIds.includes(providerId));
    const rows = [
      ...allowed.map(({ account, providerId }) => ({
        label: account.label,
        description: providerId,
        detail: this.modeOf(account),
        account,
      })),
      { label: 'All accounts', account: undefined },
    ];
    const mustAsk = !named && allowed.length > 1;
    const stopped = mustAsk
      ? (await editor.pick({ title: 'Stop use in terminal' }, { placeholder: 'Which account?', rows })).account
      : named;
    await permission.stop(stopped ? [stopped.id] : allowed.map(({ account }) => account.id));
    await terminals.update();
    editor.showSuccess('Stopped use in the terminal in this workspace');
  }

  private showFirstLine(account: KnownAccount, server: Server): void {
    const { terminals, editor, ui } = this.dependencies;
    const mustBeNamed = server.entryName !== undefined || terminals.allowed().length > 1;
    const flag = mustBeNamed ? ` ${accountFlag(terminals.shell(), account.label)}` : '';
    const line = `applixure status${flag}`;
    const mode = this.permissionOf(account)?.readOnly ? ' read-only' : '';
    const text = `${account.label} is allowed${mode}. To see its APIs, run this in a new terminal: ${line}`;
    ui.notify('info', text, {
      'New Terminal': ui.command('workbench.action.terminal.new'),
      'Copy Line': () => editor.copy(line),
    });
  }

  /** Returns true if accounts can be allowed in this window. If not, it tells the user why. */
  private canAllow(): boolean {
    const { terminals, ui } = this.dependencies;
    if (terminals.obstacle() === 'untrusted') {
      const text =
        'Use in Terminal needs a trusted workspace, because any program in its terminals could get your token.';
      ui.notify('error', text, { 'Manage Workspace Trust': ui.command('workbench.trust.manage') });
      return false;
    }
    if (terminals.obstacle() === 'elsewhere') {
      const cause = "This window's terminals run on the remote machine, so they cannot reach this extension.";
      const setting = `"remote.extensionKind": { "${EXTENSION_ID}": ["workspace"] }`;
      const fix = `Install it on the remote and add ${setting} to your settings, or use a local window.`;
      ui.notify('error', `${cause} ${fix}`, { 'Open Settings': ui.command('workbench.action.openSettingsJson') });
      return false;
    }
    return true;
  }
}

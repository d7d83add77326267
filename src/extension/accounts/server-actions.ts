import type { KnownAccount } from '../../core/accounts/accounts.ts';
import { shorten } from '../../core/base/text.ts';
import { conflictMessage, describeApis } from '../../core/servers/api-conflict.ts';
import { serverFrom, SETTING_NAMES, type SettingValues } from '../../core/servers/server.ts';
import type { Actions, FlowParts } from '../ui/ui.ts';

/** Settings are saved one at a time, and an editor with auto-save stores half-typed ones. */
const SETTLE_MS = 1_000;
export const USE_APIS = 'Use These APIs';
export const RESTORE_APIS = 'Restore APIs';

/** Where the settings and the servers' records disagree: tells the user, and makes either follow the other. */
export class ServerActions {
  /** The ids of the sessions that have left the list since the last look. */
  private readonly removed = new Set<string>();
  private shownConflict?: string;
  private cancelLook?: () => void;

  constructor(private readonly parts: FlowParts) {
    parts.sessions.changed.on(({ removed }) => {
      for (const { id } of removed) this.removed.add(id);
      if (removed.length) this.lookSoon();
    });
    parts.accounts.changed.on(() => {
      if (this.conflictText !== this.shownConflict) this.lookSoon();
    });
  }

  /** Puts an account's server into the settings, as its record has it. */
  async switchTo(account: KnownAccount): Promise<void> {
    const { accounts, editor } = this.parts;
    const { settings, name } = accounts.serverOf(account);
    await this.replaceSettings(settings);
    // The user asked for this, so the accounts that it hides need no warning.
    this.removed.clear();
    editor.showSuccess(`Switched to ${name}`);
  }

  /** The server that is left keeps the APIs that the settings had added. */
  async replaceSettings(values: SettingValues): Promise<void> {
    const { config, servers, settingsWriter } = this.parts;
    const { current } = config;
    if (current && current.id !== serverFrom(config.vendor, values)?.id) await servers.keepAddedApis(current);
    await settingsWriter.save(Object.fromEntries(SETTING_NAMES.map((name) => [name, values[name]])));
  }

  /** A button for when the settings name a server with no account, though another server has some. */
  switchBackButton(): Actions {
    const { accounts, servers, ui } = this.parts;
    const all = accounts.all();
    const elsewhere = all.filter(({ serverId }) => servers.recorded(serverId));
    if (all.some(({ inUse }) => inUse) || !elsewhere.length) return {};
    const rows = elsewhere.map((account) => ({ label: accounts.serverNameOf(account), account }));
    const onePerServer = [...new Map(rows.map((row) => [row.account.serverId, row])).values()];
    const switchBack = async () => {
      const chosen = await ui.pickIfSeveral('Switch back', 'Which server?', onePerServer);
      if (chosen) await this.switchTo(chosen.account);
    };
    return { 'Switch Back': switchBack };
  }

  /** `seen` is the message whose addresses the user has read. For any others, a modal shows them first. */
  async useApis(seen?: string): Promise<void> {
    const { servers, ui, editor } = this.parts;
    const { conflict } = servers;
    if (!conflict) return;
    const { written, kept, owners, problem } = conflict;
    if (problem) throw problem;
    if (owners.length || seen !== this.conflictText) {
      const warning = owners.map(
        ({ name }) => `These include an API of ${name}, which would get the tokens of ${written.name}.`,
      );
      const detail = [describeApis(written, '\n'), ...warning, `Until now:\n${describeApis(kept, '\n')}`].join('\n\n');
      if (!(await ui.confirm(`Send the tokens of ${written.name} to these APIs?`, detail, USE_APIS))) return;
    }
    await servers.useApis(written);
    editor.showSuccess(`Changed the APIs of ${written.name}`);
  }

  async restoreApis(seen?: string): Promise<void> {
    const { servers, settingsWriter, ui, editor } = this.parts;
    const { conflict } = servers;
    if (!conflict) return;
    const { written, kept } = conflict;
    if (seen !== this.conflictText) {
      const detail = `${describeApis(kept, '\n')}\n\nIn place of:\n${describeApis(written, '\n')}`;
      const question = `Put the APIs of ${kept.name} back into ${kept.section}.apis?`;
      if (!(await ui.confirm(question, detail, RESTORE_APIS))) return;
    }
    await settingsWriter.save({ apis: kept.settings.apis });
    editor.showSuccess(`Restored the APIs of ${kept.name}`);
  }

  private get conflictText(): string | undefined {
    const { conflict } = this.parts.servers;
    return conflict && conflictMessage(conflict);
  }

  private lookSoon(): void {
    this.cancelLook?.();
    this.cancelLook = this.parts.network.clock.after(SETTLE_MS, () => {
      this.reportHiddenAccounts();
      this.reportConflict();
    });
  }

  /** A change of the settings that hides accounts would otherwise look like a sign-out. */
  private reportHiddenAccounts(): void {
    const { config, sessions, accounts, ui } = this.parts;
    const hiddenIds = sessions.hidden.filter(({ id }) => this.removed.has(id)).map(({ account }) => account.id);
    const hidden = accounts.all().filter(({ id }) => hiddenIds.includes(id));
    this.removed.clear();
    const [first] = hidden;
    if (!first) return;
    const labels = shorten(hidden.map(({ label }) => label).join(', '), 200);
    const cause = `The settings no longer name the server or client of ${labels}, so extensions do not get its tokens.`;
    const fix = `Nobody was signed out. If you did not mean this, check ${config.vendor.section}.serverUrl, or switch back to ${accounts.serverNameOf(first)}.`;
    const buttons = {
      'Switch Back': () => this.switchTo(first),
      'Manage Accounts': ui.command('applixure.manageAccounts'),
    };
    ui.notify('warning', `${cause} ${fix}`, buttons, { providerId: config.vendor.id });
  }

  private reportConflict(): void {
    const { servers, ui } = this.parts;
    const text = this.conflictText;
    if (text === this.shownConflict) return;
    this.shownConflict = text;
    if (!text) return;
    const first: Actions = servers.conflict?.problem
      ? { 'Open Settings': ui.openSettings }
      : { [USE_APIS]: () => this.useApis(text) };
    ui.notify('warning', text, { ...first, [RESTORE_APIS]: () => this.restoreApis(text) });
  }
}

import type { Clock } from '../../base/clock.ts';
import { shorten } from '../../base/text.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import { distinctAccounts, type Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import { notify } from '../ui/notifications.ts';
import { command } from '../ui/remedies.ts';

/** Settings are saved one at a time, and an editor with auto-save stores half-typed ones. */
const SETTLE_MS = 1_000;

/** Says when a change of the settings has hidden accounts, which would otherwise look like a sign-out. */
export class HiddenAccounts {
  /** The ids of the sessions that have left the list since the last look. */
  private readonly removed = new Set<string>();
  private cancelLook?: () => void;

  constructor(
    private readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly switchBack: (session: Session) => Promise<void>,
    clock: Clock,
  ) {
    sessions.changed.on(({ removed }) => {
      if (!removed.length) return;
      for (const { id } of removed) this.removed.add(id);
      this.cancelLook?.();
      this.cancelLook = clock.after(SETTLE_MS, () => this.look());
    });
  }

  /** For a switch that the user has asked for by name. */
  ignoreLastChange(): void {
    this.removed.clear();
  }

  private look(): void {
    const { vendor } = this.config;
    const hidden = this.sessions.hidden.filter(({ id }) => this.removed.has(id));
    this.removed.clear();
    const [first] = hidden;
    if (!first) return;
    const labels = shorten(
      distinctAccounts(hidden)
        .map(({ label }) => label)
        .join(', '),
      200,
    );
    const server = this.sessions.serverOf(first);
    const cause = `The settings no longer name the server or client of ${labels}, so extensions do not get its tokens.`;
    const fix = `Nobody was signed out. If you did not mean this, check ${vendor.section}.serverUrl, or switch back to ${server?.name ?? vendor.label}.`;
    const buttons = {
      ...(server && { 'Switch Back': () => this.switchBack(first) }),
      'Manage Accounts': command('applixure.manageAccounts'),
    };
    notify('warning', `${cause} ${fix}`, buttons, { providerId: vendor.id });
  }
}

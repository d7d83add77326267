// Tells the user when an edit of the settings hides an account, or names an address that needs their trust.
import { shorten } from '../../core/base/text.ts';
import type { Uses } from '../ui/ui.ts';
import { TRUST_ADDRESSES, untrustedIn } from './trust-prompt.ts';

/** Settings are saved one at a time, and an editor with auto-save stores half-typed ones. */
const SETTLE_MS = 1_000;
export function followSettings(parts: Uses<'config' | 'accounts' | 'sessions' | 'trust' | 'network' | 'ui'>): void {
  const { config, accounts, sessions, network, ui } = parts;
  const providerId = config.vendor.id;
  /** The ids of the sessions that have left the list since the last look. */
  const removed = new Set<string>();
  let shown: string[] = [];
  let cancelLook: (() => void) | undefined;

  /** It would otherwise look like a sign-out. */
  function reportHiddenAccounts(): void {
    const labels = new Set(sessions.hidden.filter(({ id }) => removed.has(id)).map(({ account }) => account.label));
    removed.clear();
    if (!labels.size) return;
    const cause = `The settings no longer have the server or client of ${shorten([...labels].join(', '), 200)}, so it gives no token.`;
    const fix = `Nobody was signed out: undo the edit, or add the old server to ${config.vendor.section}.servers. For a new client or token endpoint at the same address, sign in again from Manage Accounts.`;
    ui.notify('warning', `${cause} ${fix}`, {
      'Open Settings': ui.openSettings,
      'Manage Accounts': ui.command('applixure.manageAccounts'),
    });
  }

  const untrustedTexts = () =>
    untrustedIn(parts).map(({ server, origins }) => ({
      server,
      text: `${server.name} sends no token to ${shorten(origins.join(', '), 200)} until you trust it.`,
    }));

  function reportUntrusted(): void {
    const now = untrustedTexts();
    for (const { server, text } of now.filter((each) => !shown.includes(each.text))) {
      const target = { providerId, server: server.entryName ?? '' };
      ui.notify('warning', text, {
        [TRUST_ADDRESSES]: ui.command('applixure.trustAddresses', target),
        'Open Settings': ui.openSettings,
      });
    }
    shown = now.map(({ text }) => text);
  }

  function lookSoon(): void {
    cancelLook?.();
    cancelLook = network.clock.after(SETTLE_MS, () => {
      reportHiddenAccounts();
      reportUntrusted();
    });
  }

  sessions.changed.on((change) => {
    const hidden = change.removed.filter(({ id }) => sessions.get(id));
    for (const { id } of hidden) removed.add(id);
    if (hidden.length) lookSoon();
  });
  accounts.changed.on(() => {
    const texts = untrustedTexts().map(({ text }) => text);
    if (texts.join() !== shown.join()) lookSoon();
  });
}

// Notifies the user when a change to the settings hides an account or adds a URL that they have not trusted yet.
import { shorten } from '../../core/base/text.ts';
import type { Uses } from '../ui/ui.ts';
import { TRUST_ADDRESSES, untrustedIn } from './trust-prompt.ts';

/**
 * Changes are checked after this delay, because settings are saved one at a time and auto-save stores half-typed
 * values.
 */
const SETTLE_MS = 1_000;
export function followSettings(
  dependencies: Uses<'config' | 'accounts' | 'sessions' | 'trust' | 'network' | 'ui'>,
): void {
  const { config, accounts, sessions, network, ui } = dependencies;
  const providerId = config.vendor.id;
  /** The ids of the sessions that have been removed from the list since the last check. */
  const removed = new Set<string>();
  let shown: string[] = [];
  let cancelLook: (() => void) | undefined;

  /** Reports the accounts that the settings have hidden, because that would otherwise look like a sign-out. */
  function reportHiddenAccounts(): void {
    const accountIds = new Set(sessions.hidden.filter(({ id }) => removed.has(id)).map(({ account }) => account.id));
    removed.clear();
    const [first, ...others] = [...accountIds].flatMap((id) => accounts.get(id) ?? []);
    if (!first) return;
    const alsoHidden = others.length
      ? `The same applies to ${shorten(others.map(({ label }) => label).join(', '), 200)}.`
      : '';
    const text = `Nobody was signed out, but ${accounts.whyNotInSettings(first).message} ${alsoHidden}`;
    const canSignIn = config.all.some(({ url }) => url === first.serverUrl);
    ui.notify('warning', text, {
      ...(canSignIn && { 'Sign In Again': ui.command('applixure.signIn', { providerId, accountId: first.id }) }),
      'Open Settings': ui.openSettings,
      'Manage Accounts': ui.command('applixure.manageAccounts'),
    });
  }

  const untrustedTexts = () =>
    untrustedIn(dependencies).map(({ server, origins }) => ({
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

// Tells the user when an edit of the settings hides an account, or names an address that needs their trust.
import { originsOf } from '../../core/accounts/trust.ts';
import { shorten } from '../../core/base/text.ts';
import type { Server } from '../../core/servers/server.ts';
import type { Uses } from '../ui/ui.ts';

/** Settings are saved one at a time, and an editor with auto-save stores half-typed ones. */
const SETTLE_MS = 1_000;
export const TRUST_ADDRESSES = 'Trust These Addresses';

export interface Untrusted {
  server: Server;
  addresses: string[];
}

/** The servers whose settings name an address that is not trusted. One with no account has no token to send yet. */
export function untrustedIn({ config, accounts, trust }: Uses<'config' | 'accounts' | 'trust'>): Untrusted[] {
  const inUse = config.all.filter(({ id }) => accounts.all().some(({ serverId }) => serverId === id));
  return inUse
    .map((server) => ({ server, addresses: trust.waiting(server) }))
    .filter(({ addresses }) => addresses.length);
}

/** It trusts what the modal showed, whatever the settings say by the time of the click. */
export async function trustAddresses(
  { trust, editor, ui }: Uses<'trust' | 'editor' | 'ui'>,
  { server, addresses }: Untrusted,
): Promise<void> {
  const warnings = originsOf(addresses).flatMap((origin) => {
    const others = trust.othersAt(origin, server);
    return others.length
      ? `${origin} also gets the tokens of ${others.join(' and ')}. If it belongs there, cancel and correct your settings.`
      : [];
  });
  const detail = [addresses.join('\n'), ...warnings].join('\n\n');
  if (!(await ui.confirm(`Send the tokens of ${server.name} to these addresses?`, detail, 'Trust'))) return;
  await trust.add(server, addresses);
  editor.showSuccess(`Trusted the addresses of ${server.name}`);
}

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
    untrustedIn(parts).map(({ server, addresses }) => ({
      server,
      text: `${server.name} sends no token to ${shorten(originsOf(addresses).join(', '), 200)} until you trust it.`,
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

// Tells the user what happened to their sessions.
import type { Notice, Session } from '../../core/accounts/session.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { shorten } from '../../core/base/text.ts';
import type { Vault } from '../../core/store/vault.ts';
import type { FailedRefresh } from '../../core/tokens/token-source.ts';
import type { FlowParts } from '../ui/ui.ts';

const KEYRING_NOTICE = 'keyring-notice.mark';

/** VS Code shows identical notifications as one, so a failure that is reported twice is seen once. */
export function showRefreshFailure({ config, ui }: FlowParts, { session, failure }: FailedRefresh): void {
  const providerId = config.vendor.id;
  const buttons = ui.remediesFor(failure, { providerId, sessionId: session.id });
  ui.notify('error', `${session.account.label} cannot get a new token. ${failure.message}`, buttons, { providerId });
}

/** `signInAgain` is for a session that has ended, which a command's `sessionId` can no longer name. */
function showNotice(parts: FlowParts, notice: Notice, signInAgain: (ended: Session) => unknown): void {
  const { config, ui } = parts;
  const { id: providerId, label: server } = config.vendor;
  const { label } = notice.session.account;
  const manage = { 'Manage Accounts': ui.command('applixure.manageAccounts') };
  const showLog = { 'Show Log': ui.command('applixure.showLog') };
  switch (notice.kind) {
    case 'refresh-failed': {
      if (meaningOf(notice.failure).state !== 'ended') return showRefreshFailure(parts, notice);
      const buttons = { 'Sign In Again': () => signInAgain(notice.session) };
      return ui.notify('warning', `The session of ${label} has ended. ${notice.failure.message}`, buttons, {
        providerId,
      });
    }
    case 'narrowed': {
      const missing = shorten(notice.missing.join(', '), 300);
      return ui.notify(
        'warning',
        `${server} did not grant ${label} these scopes: ${missing}. If you need them, ask an administrator.`,
        manage,
      );
    }
    case 'not-revoked':
      return ui.notify(
        'warning',
        `${label} is signed out, but the token may stay valid until it expires. ${notice.failure.message}`,
        showLog,
      );
    case 'same-account': {
      const how = `To sign in as someone else, first log out of ${server} in your browser, or copy the sign-in link into a private window.`;
      return ui.notify('info', `The browser signed you in as the same person again: ${label}. ${how}`, manage);
    }
    case 'unsaved':
      return ui.notify(
        'warning',
        `${label} is signed in, but VS Code's secret storage failed. Unlock the keyring before you close this window.`,
        showLog,
      );
  }
}

/** Shows what happens to a provider's sessions, also when another window causes it. */
export function followSessions(parts: FlowParts, signInAgain: (ended: Session) => Promise<unknown>): void {
  parts.notices.on((notice) => showNotice(parts, notice, signInAgain));
  parts.sessions.forgotten.on(() => parts.ui.retireButtons());
}

/** With no working keyring, VS Code silently keeps secrets in memory. What shows it is sealed files that no key opens. */
export async function reportLostSecrets(vault: Vault, { editor, ui }: Pick<FlowParts, 'editor' | 'ui'>): Promise<void> {
  if (![...vault.unusable.values()].includes('undecryptable') || vault.markers.get(KEYRING_NOTICE) !== undefined)
    return;
  const cause = editor.host.web
    ? "In a browser, VS Code keeps secrets in the site's data. Use the same browser, outside a private window, and keep that data."
    : 'Its keyring is locked or missing. Unlock it; on Linux, install GNOME Keyring or KWallet and set "password-store" in argv.json. Then restart VS Code.';
  ui.notify('warning', `You were signed out because VS Code did not keep its secrets. ${cause}`, {
    'Sign In Again': ui.command('applixure.signIn'),
  });
  await vault.addMarker(KEYRING_NOTICE, '').catch(() => undefined);
}

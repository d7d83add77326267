// Notifies the user about events that affect their sessions.
import type { Notice, Session } from '../../core/accounts/session.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { shorten } from '../../core/base/text.ts';
import { without } from '../../core/oauth/scopes.ts';
import type { FailedRefresh } from '../../core/tokens/token-source.ts';
import type { Uses } from '../ui/ui.ts';

/** Shows a failed refresh. VS Code merges identical notifications, so a failure that is reported twice appears once. */
export function showRefreshFailure({ config, ui }: Uses<'config' | 'ui'>, { session, failure }: FailedRefresh): void {
  const providerId = config.vendor.id;
  const buttons = ui.remediesFor(failure, { providerId, sessionId: session.id });
  ui.notify('error', `${session.account.label} cannot get a new token: ${failure.message}`, buttons, { providerId });
}

/** Signs the session's account in again. It takes the session itself, as a command's `sessionId` cannot name an ended one. */
type SignInAgain = (session: Session, scopes: string[]) => Promise<unknown>;

function showNotice(dependencies: Uses<'config' | 'ui'>, notice: Notice, signInAgain: SignInAgain): void {
  const { config, ui } = dependencies;
  const { id: providerId, label: server } = config.vendor;
  const { label } = 'session' in notice ? notice.session.account : notice.account;
  const manage = { 'Manage Accounts': ui.command('applixure.manageAccounts') };
  const showLog = { 'Show Log': ui.command('applixure.showLog') };
  switch (notice.kind) {
    case 'refresh-failed': {
      if (meaningOf(notice.failure).state !== 'ended') return showRefreshFailure(dependencies, notice);
      const buttons = { 'Sign In Again': () => signInAgain(notice.session, notice.session.requested) };
      return ui.notify('warning', `The session of ${label} has ended: ${notice.failure.message}`, buttons, {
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
    case 'scopes-lost': {
      const { session, formerScopes } = notice;
      const lost = shorten(without(formerScopes, session.requested).join(', '), 100);
      return ui.notify('warning', `${label} is signed in again, but without these scopes that it had: ${lost}.`, {
        'Sign In with Its Scopes': () => signInAgain(session, formerScopes),
      });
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
  }
}

export function followSessions(dependencies: Uses<'config' | 'notices' | 'ui'>, signInAgain: SignInAgain): void {
  dependencies.notices.on((notice) => showNotice(dependencies, notice, signInAgain));
}

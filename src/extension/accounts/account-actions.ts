// Implements the actions on an account or a session, which are available in the Command Palette and in the account
// list.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import { renameAccount } from '../../core/accounts/labels.ts';
import type { Account, Session } from '../../core/accounts/session.ts';
import { untilAborted } from '../../core/base/abort.ts';
import { asFailure, Failure, isFailure } from '../../core/base/failure.ts';
import type { Uses } from '../ui/ui.ts';
import { askLabel } from './naming.ts';
import { showRefreshFailure } from './notices.ts';

export async function refresh(
  dependencies: Uses<'config' | 'sessions' | 'tokens' | 'editor' | 'ui'>,
  session: Session,
): Promise<void> {
  const { sessions, tokens, ui, editor } = dependencies;
  const { id, label } = session.account;
  tokens.skipBackoff(id);
  try {
    // Cancel ends only the wait. The refresh goes on, as its response may hold the only refresh token.
    await ui.withProgress(`Refreshing the token of ${label}…`, (signal) =>
      untilAborted(tokens.refresh(session), signal),
    );
    editor.showSuccess(`Refreshed the token of ${label}`);
  } catch (error) {
    // A session that has ended is reported by its own notification.
    const hasEnded = !sessions.get(session.id);
    if (!isFailure(error, 'cancelled') && !hasEnded)
      showRefreshFailure(dependencies, { session, failure: asFailure(error) });
  }
}

export async function copyToken(
  dependencies: Uses<'config' | 'accounts' | 'tokens' | 'editor' | 'ui'>,
  session: Session,
): Promise<void> {
  const { accounts, tokens, ui, editor } = dependencies;
  const { account, requested } = session;
  const detail = `Whoever has it can act as this account at ${accounts.serverOf(account).name} until it expires, and every extension and program can read the clipboard.`;
  if (!(await ui.confirm(`Copy the access token of ${account.label}?`, detail, 'Copy'))) return;
  const [live] = await tokens.get(requested, account.id);
  if (!live) {
    const failure = tokens.failureOf(session);
    if (failure) return showRefreshFailure(dependencies, { session, failure });
    throw new Failure('refused', `The session of ${account.label} has ended.`, 'Sign in again.');
  }
  await editor.copy(live.accessToken);
  editor.showSuccess('Copied the access token');
}

export async function rename(dependencies: Uses<'store' | 'editor' | 'ui'>, { id, label }: Account): Promise<void> {
  const prompt =
    'A new name for this account. VS Code will ask again before an extension may use it, and scripts must give the new name to --account.';
  const give = (name: string, hasAgreed: boolean) => renameAccount(dependencies.store, { id, label: name }, hasAgreed);
  const name = await askLabel(dependencies, { title: `Rename ${label}` }, { prompt, current: label, give });
  dependencies.editor.showSuccess(`Renamed the account to ${name}`);
}

export async function signOut(dependencies: Uses<'accounts' | 'signOut' | 'ui'>, account: KnownAccount): Promise<void> {
  const { accounts, ui } = dependencies;
  const detail = account.hasEnded
    ? 'Its session has ended. Signing out removes it from the list, and ends its use in the terminal.'
    : `Extensions and terminals will get no more tokens for it from ${accounts.serverNameOf(account)}.`;
  if (await ui.confirm(`Sign out of ${account.label}?`, detail, 'Sign Out'))
    await dependencies.signOut.account(account.id);
}

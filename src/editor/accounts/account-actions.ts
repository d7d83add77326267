// What a user can do with a session, from the Command Palette or the account list.
import * as vscode from 'vscode';
import { asFailure, Failure } from '../../base/failure.ts';
import { SETTING_NAMES } from '../../servers/server.ts';
import { issuingServer } from '../../sessions/session.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import { confirm, showSuccess } from '../ui/notifications.ts';
import { saveSettings } from '../ui/settings.ts';
import { showRefreshFailure } from './notices.ts';
import type { Row } from './selection.ts';

export async function refresh({ provider, session }: Row): Promise<void> {
  // The user asked, so no back-off applies.
  provider.refresher.clearFailures();
  try {
    await provider.tokens.refresh(session);
    showSuccess(`Refreshed the token of ${session.account.label}`);
  } catch (error) {
    // A session that has ended has a notice of its own.
    if (provider.sessions.visible.some(({ id }) => id === session.id))
      showRefreshFailure(provider, { session, failure: asFailure(error) });
  }
}

export async function copyToken({ provider, session }: Row): Promise<void> {
  const { account, requested } = session;
  const detail =
    'Whoever has it can act as this account until it expires, and every extension and program can read the clipboard.';
  if (!(await confirm(`Copy the access token of ${account.label}?`, detail, 'Copy'))) return;
  const [live] = await provider.tokens.get(requested, account.id);
  if (!live) {
    const failure = provider.refresher.lastFailure(session);
    if (failure) return showRefreshFailure(provider, { session, failure });
    throw new Failure('refused', `The session of ${account.label} has ended. Sign in again.`);
  }
  await vscode.env.clipboard.writeText(live.accessToken);
  showSuccess('Copied the access token');
}

/** Ends all of the account's sessions. */
export async function signOut({ provider: { config, sessions }, session }: Row): Promise<void> {
  const { id, label } = session.account;
  const server = issuingServer(session, config)?.name ?? config.vendor.label;
  if (
    !(await confirm(
      `Sign out of ${label}?`,
      `Extensions and terminals will get no more tokens for it from ${server}.`,
      'Sign Out',
    ))
  )
    return;
  const own = [...sessions.visible, ...sessions.hidden].filter(({ account }) => account.id === id);
  await sessions.signOut(...own.map((each) => each.id));
}

/** Restores the settings that a hidden session was made with. */
export async function switchServer({ provider: { config }, session }: Row): Promise<void> {
  const server = issuingServer(session, config);
  if (!server) return;
  await saveSettings(config, Object.fromEntries(SETTING_NAMES.map((name) => [name, server.settings[name]])));
  showSuccess(`Switched to ${server.name}`);
}

export async function forgetAll(
  providers: readonly ProviderServices[],
  stopTerminals: () => Promise<void>,
): Promise<void> {
  const detail =
    'This signs out every account, and deletes every API key and client secret, for every server. Your settings stay.';
  if (!(await confirm('Forget all accounts and secrets?', detail, 'Forget All'))) return;
  // One failure must not keep the other secrets from being deleted.
  const results = await Promise.allSettled([stopTerminals(), ...providers.map(({ sessions }) => sessions.forgetAll())]);
  for (const result of results) if (result.status === 'rejected') throw result.reason;
  showSuccess('Deleted all accounts and secrets');
}

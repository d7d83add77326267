// Builds the "Manage Accounts" list, which has a row for each session and a row for each account that has ended.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import { canRefresh, missingScopes, type Session } from '../../core/accounts/session.ts';
import { plainText } from '../../core/base/text.ts';
import { timeLeft } from '../../core/tokens/freshness.ts';
import type { TerminalUse } from '../terminal/terminal-use.ts';
import { joinFacts, type ListRow, type RowButton } from '../ui/editor.ts';
import type { Action, Uses } from '../ui/ui.ts';
import { refresh } from './account-actions.ts';
import { askForTrust, TRUST_ADDRESSES, untrustedIn } from './trust-prompt.ts';

/** A provider, with the row actions that are not commands. */
interface Listed extends Uses<'config' | 'accounts' | 'sessions' | 'tokens' | 'trust' | 'network' | 'editor' | 'ui'> {
  terminal: TerminalUse;
}

function button({ config, ui }: Listed, icon: string, title: string, action: Action): RowButton {
  const showFailure = (error: unknown) => ui.showFailure(error, { providerId: config.vendor.id });
  return { icon, title, run: () => Promise.resolve().then(action).catch(showFailure) };
}

function buttonsOf(provider: Listed, account: KnownAccount, session?: Session): RowButton[] {
  const { config, ui, terminal } = provider;
  const target = { providerId: config.vendor.id, accountId: account.id, sessionId: session?.id };
  const command = (icon: string, title: string, name: string) =>
    button(provider, icon, title, ui.command(`applixure.${name}`, target));
  const isLive = session && account.server;
  const buttons = [
    isLive && button(provider, 'refresh', 'Refresh', () => refresh(provider, session)),
    isLive && command('copy', 'Copy Access Token', 'copyAccessToken'),
    // For an account that is already allowed, this button changes its mode.
    isLive && command('terminal', 'Use in Terminal', 'allowTerminal'),
    terminal.permissionOf(account) && command('debug-stop', 'Stop Use in Terminal', 'stopTerminal'),
    isLive && command('checklist', 'Choose Scopes', 'chooseScopes'),
    command('sign-in', 'Sign In Again', 'signIn'),
    command('edit', 'Rename Account', 'renameAccount'),
    command('sign-out', 'Sign Out', 'signOut'),
  ];
  return buttons.filter((each) => !!each);
}

function remaining({ tokens, network }: Listed, session: Session): string {
  const seconds = Math.ceil(timeLeft(session, network.clock) / 1000);
  if (seconds === Infinity) return 'no expiry known';
  if (seconds === 0) return tokens.failureOf(session) || !canRefresh(session) ? 'expired' : 'refreshes on next use';
  if (seconds < 120) return `${seconds} s left`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min left` : `${Math.floor(seconds / 3600)} h left`;
}

function scopesOf(session: Session): string {
  const missing = missingScopes(session, session.requested);
  const granted = `Granted: ${session.granted.join(', ') || "the registration's defaults"}`;
  // The missing scopes come first, because the end of a long line is truncated.
  return plainText(missing.length ? `Missing: ${missing.join(', ')} · ${granted}` : granted);
}

function rowsOf(provider: Listed, account: KnownAccount): ListRow[] {
  const { label } = account;
  const { terminal, accounts, sessions } = provider;
  // The server and the mode are on the second line, because a long name pushes the description out of sight.
  const detail = joinFacts(terminal.modeOf(account), accounts.serverNameOf(account));
  if (account.hasEnded) return [{ label, description: 'Session ended', detail, buttons: buttonsOf(provider, account) }];
  return sessions.of(account.id).map((session) => ({
    label,
    description: joinFacts(
      account.isKey ? 'API key' : 'Browser',
      account.server ? remaining(provider, session) : 'gives no token',
    ),
    detail: joinFacts(detail, scopesOf(session)),
    buttons: buttonsOf(provider, account, session),
  }));
}

function trustRows(provider: Listed): ListRow[] {
  return untrustedIn(provider).map((untrusted) => ({
    label: `$(warning) ${TRUST_ADDRESSES}`,
    description: `for ${untrusted.server.name}`,
    detail: plainText(untrusted.origins.join(', ')),
    buttons: [button(provider, 'check', TRUST_ADDRESSES, () => askForTrust(provider, untrusted.server))],
  }));
}

/** The rows of the accounts whose server or client is not in the settings, under a heading. */
function rowsNotInUse(provider: Listed): ListRow[] {
  const rows = provider.accounts.all().flatMap((account) => (account.server ? [] : rowsOf(provider, account)));
  return rows.length ? [{ label: 'Not in the settings', isHeading: true }, ...rows] : [];
}

export async function showAccountList(
  providers: readonly Listed[],
  { editor, ui }: Uses<'editor' | 'ui'>,
  addAccount: Action,
): Promise<void> {
  await Promise.all(providers.map(({ sessions }) => sessions.list()));
  const inUse = (provider: Listed) =>
    provider.accounts.all().flatMap((account) => (account.server ? rowsOf(provider, account) : []));
  const chosen = await editor.showList({ title: 'Manage accounts' }, 'Pick an account for its actions', () => [
    ...providers.flatMap(trustRows),
    ...providers.flatMap(inUse),
    { label: '$(add) Add an account…' },
    ...providers.flatMap(rowsNotInUse),
  ]);
  // Row buttons need a mouse, so the same actions are offered in a list for keyboard users.
  const actions = chosen.buttons?.map(({ icon, title, run }) => [`$(${icon}) ${title}`, run] as const);
  await (actions ? ui.runOneOf(chosen.label, Object.fromEntries(actions)) : addAccount());
}

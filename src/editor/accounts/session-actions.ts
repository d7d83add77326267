import * as vscode from 'vscode';
import type { Accounts } from '../../accounts/accounts.ts';
import { LABEL_LENGTH } from '../../accounts/labels.ts';
import { asFailure, cancelled, Failure, isFailure } from '../../base/failure.ts';
import { plainText } from '../../base/text.ts';
import { SETTING_NAMES } from '../../servers/server.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { Account, Session } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import type { TokenSource } from '../../sessions/token-source.ts';
import { confirm, showSuccess, withProgress } from '../ui/notifications.ts';
import { ask, required } from '../ui/prompts.ts';
import { saveSettings } from '../ui/settings.ts';
import type { HiddenAccounts } from './hidden-accounts.ts';
import { showRefreshFailure } from './notices.ts';

/** Cancel only ends the wait: a refresh that was sent is heard out, as its reply may hold the only refresh token. */
function untilCancelled<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(cancelled()));
    work.then(resolve, reject);
  });
}

/** What a user can do with one provider's sessions, from the Command Palette or the account list. */
export class SessionActions {
  constructor(
    private readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly tokens: TokenSource,
    private readonly accounts: Accounts,
    private readonly hiddenAccounts: HiddenAccounts,
  ) {}

  async refresh(session: Session): Promise<void> {
    this.tokens.skipBackoff(session.account.id);
    try {
      await withProgress(`Refreshing the token of ${session.account.label}…`, (signal) =>
        untilCancelled(this.tokens.refresh(session), signal),
      );
      showSuccess(`Refreshed the token of ${session.account.label}`);
    } catch (error) {
      if (isFailure(error, 'cancelled')) return;
      // A session that has ended has a notice of its own.
      if (this.sessions.visible.some(({ id }) => id === session.id))
        showRefreshFailure(this.config.vendor, { session, failure: asFailure(error) });
    }
  }

  /** For a program, which gets the rejection and keeps to the back-off. */
  async refreshQuietly(session: Session, rejectedToken?: string): Promise<void> {
    await this.tokens.refresh(session, rejectedToken);
  }

  async copyToken(session: Session): Promise<void> {
    const { account, requested } = session;
    const detail =
      'Whoever has it can act as this account until it expires, and every extension and program can read the clipboard.';
    if (!(await confirm(`Copy the access token of ${account.label}?`, detail, 'Copy'))) return;
    const [live] = await this.tokens.get(requested, account.id);
    if (!live) {
      const failure = this.tokens.failureOf(session);
      if (failure) return showRefreshFailure(this.config.vendor, { session, failure });
      throw new Failure('refused', `The session of ${account.label} has ended. Sign in again.`);
    }
    await vscode.env.clipboard.writeText(live.accessToken);
    showSuccess('Copied the access token');
  }

  async rename({ id, label }: Account): Promise<void> {
    const prompt =
      'A new name for this account. VS Code will ask again before an extension may use it, and scripts must give the new name to --account.';
    const parse = (text: string) => {
      const name = plainText(required('name')(text));
      if (name.length > LABEL_LENGTH && name !== label)
        throw new Failure('input', `Use at most ${LABEL_LENGTH} characters.`);
      return name;
    };
    let problem: string | undefined;
    let name = label;
    do {
      name = await ask({ title: `Rename ${label}` }, { prompt, value: name, problem, parse });
      try {
        await this.accounts.rename(id, name, Date.now());
        problem = undefined;
      } catch (error) {
        if (!isFailure(error, 'input')) throw error;
        problem = error.message;
      }
    } while (problem);
    showSuccess(`Renamed the account to ${name}`);
  }

  /** Ends all of the account's sessions. */
  async signOut(session: Session): Promise<void> {
    const { config, sessions } = this;
    const { id, label } = session.account;
    const server = sessions.serverOf(session)?.name ?? config.vendor.label;
    const detail = `Extensions and terminals will get no more tokens for it from ${server}.`;
    if (!(await confirm(`Sign out of ${label}?`, detail, 'Sign Out'))) return;
    const own = sessions.all.filter(({ account }) => account.id === id);
    await sessions.signOut(...own.map((each) => each.id));
  }

  async signOutEnded({ id, label }: Account): Promise<void> {
    const detail = 'Its session has ended. Signing out takes it off the list, and ends its use in the terminal.';
    if (await confirm(`Sign out of ${label}?`, detail, 'Sign Out')) await this.accounts.forgetEnded(id);
  }

  /** Puts the server of a hidden session back into the settings, with all that the user last set for it. */
  async switchServer(session: Session): Promise<void> {
    const server = this.sessions.serverOf(session);
    if (!server) return;
    await saveSettings(this.config, Object.fromEntries(SETTING_NAMES.map((name) => [name, server.settings[name]])));
    this.hiddenAccounts.ignoreLastChange();
    showSuccess(`Switched to ${server.name}`);
  }

  forgetAll(): Promise<void> {
    return this.sessions.forgetAll().finally(() => this.accounts.forgetEnded());
  }
}

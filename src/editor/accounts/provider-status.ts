import type { Accounts } from '../../accounts/accounts.ts';
import { Emitter } from '../../base/emitter.ts';
import { headlineOf, meaningOf } from '../../base/failure-table.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { Vendor } from '../../servers/vendor.ts';
import type { Notice } from '../../sessions/notice.ts';
import { distinctAccounts } from '../../sessions/session.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import type { FailedRefresh, TokenSource } from '../../sessions/token-source.ts';
import { type Actions, command, remediesFor } from '../ui/remedies.ts';
import { promptsWhenSignedOut } from '../ui/settings.ts';
import type { SignInAgain } from './notices.ts';

export interface StatusView {
  icon: string;
  text: string;
  tooltip: string;
  /** What a click does. With several, the user picks one. */
  actions: Actions;
}

/** What the status bar item can say about one provider. */
export class ProviderStatus {
  readonly changed = new Emitter();
  readonly vendor: Vendor;
  /** The session that ended by itself, until the next sign-in or sign-out. */
  private ended?: FailedRefresh;

  constructor(
    private readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly accounts: Accounts,
    private readonly tokens: TokenSource,
    failuresChanged: Emitter,
    notices: Emitter<Notice>,
    private readonly signInAgain: SignInAgain,
  ) {
    this.vendor = config.vendor;
    failuresChanged.on(() => this.changed.fire());
    accounts.changed.on(() => {
      if (this.ended) this.changed.fire();
    });
    sessions.changed.on(({ added, removed }) => {
      if (added.length || removed.length) this.ended = undefined;
      this.changed.fire();
    });
    notices.on((notice) => {
      if (notice.kind === 'refresh-failed' && meaningOf(notice.failure).state === 'ended') this.ended = notice;
      this.changed.fire();
    });
  }

  get hasClientId(): boolean {
    return !!this.config.current?.clientId;
  }

  /** Of the accounts that are signed in. */
  labels(): string[] {
    return distinctAccounts(this.sessions.visible).map(({ label }) => label);
  }

  problem(): StatusView | undefined {
    const { vendor, config } = this;
    if (config.problem) {
      const actions = { 'Check Connection': command('applixure.checkConnection', { providerId: vendor.id }) };
      return { icon: 'warning', text: `Check ${vendor.label} settings`, tooltip: config.problem.message, actions };
    }
    const [failing] = this.tokens.failing();
    return failing && this.failureView(failing);
  }

  /** For when nobody is signed in, because the last session ended by itself. */
  endedView(): StatusView | undefined {
    const { ended } = this;
    if (!ended || !promptsWhenSignedOut()) return undefined;
    if (this.accounts.stateOf(ended.session.account.id) !== 'ended') return undefined;
    return { ...this.failureView(ended), actions: { 'Sign In Again': () => this.signInAgain(ended.session) } };
  }

  private failureView({ session, failure }: FailedRefresh): StatusView {
    const { id: providerId, label } = this.vendor;
    return {
      icon: 'warning',
      text: headlineOf(failure, label),
      tooltip: `${session.account.label}: ${failure.message}`,
      actions: remediesFor(failure, { providerId, sessionId: session.id }),
    };
  }
}

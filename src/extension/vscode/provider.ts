import * as vscode from 'vscode';
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { Session } from '../../core/accounts/session.ts';
import type { SessionsChange } from '../../core/accounts/sessions.ts';
import { withTimeout } from '../../core/base/clock.ts';
import { asFailure, cancelled, isFailure, throwFailure } from '../../core/base/failure.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import { describeAccount } from '../accounts/consumers.ts';
import { WaitingRequests } from '../accounts/waiting-requests.ts';
import type { SignInFlow } from '../sign-in/sign-in-flow.ts';
import type { Uses } from '../ui/ui.ts';
import { watchForIdle } from './idle-timer.ts';
import { MenuEntry } from './menu-entry.ts';

/** All token requests of the window queue behind `createSession`, so even a forgotten input box needs a timeout. */
const CREATE_MS = 10 * 60_000;

type SessionEvents = vscode.EventEmitter<vscode.AuthenticationProviderAuthenticationSessionsChangeEvent>;

/** Builds the public session field by field, because VS Code passes the whole object to calling extensions. */
function publish({ id, accessToken, account, granted }: Session): vscode.AuthenticationSession {
  return { id, accessToken, account: { id: account.id, label: account.label }, scopes: granted };
}

type Services =
  'config' | 'accounts' | 'sessions' | 'tokens' | 'refresher' | 'providerSessions' | 'signOut' | 'trust' | 'network';

interface Dependencies extends Uses<Services | 'ui'> {
  signInFlow: () => Promise<SignInFlow>;
}

export class Provider implements vscode.AuthenticationProvider, vscode.Disposable {
  readonly menuEntry: MenuEntry;
  private readonly events: SessionEvents = new vscode.EventEmitter();
  readonly onDidChangeSessions = this.events.event;
  private readonly registration: vscode.Disposable;
  private readonly waiting: WaitingRequests;

  /** The result of `describeAccounts` at the time of the last event. */
  private described?: string;

  constructor(private readonly dependencies: Dependencies) {
    const { config, sessions, network } = dependencies;
    const { vendor } = config;
    this.menuEntry = new MenuEntry(config, sessions, this.events);
    this.waiting = new WaitingRequests(network.clock);
    this.events.event(({ added = [] }) => this.waiting.sessionsChanged(added.some(({ accessToken }) => accessToken)));
    this.registration = vscode.authentication.registerAuthenticationProvider(vendor.id, vendor.label, this, {
      supportsMultipleAccounts: true,
    });
    sessions.changed.on((change) => this.announce(change));
    for (const event of [dependencies.accounts.changed, dependencies.refresher.delayed])
      event.on(() => this.announceAccounts());
  }

  async getSessions(scopes: readonly string[] | undefined, options?: vscode.AuthenticationProviderSessionOptions) {
    const accountId = options?.account?.id;
    if (!scopes) {
      return (await this.dependencies.sessions.list())
        .filter(({ account }) => !accountId || account.id === accountId)
        .map(publish);
    }
    const wanted = parseScopes(scopes);
    const found = await this.dependencies.providerSessions.get(wanted, accountId).catch(throwFailure);
    this.waiting.answered(wanted, accountId, found.length > 0);
    if (!found.length) this.menuEntry.unanswered(scopes);
    return found.map(publish);
  }

  async createSession(requested: readonly string[], options?: vscode.AuthenticationProviderSessionOptions) {
    const scopes = parseScopes(requested);
    const account = options?.account;
    const wasWaiting = this.waiting.take(scopes, account?.id);
    try {
      const [arrived] = wasWaiting
        ? await this.dependencies.providerSessions.get(scopes, account?.id).catch(() => [])
        : [];
      if (arrived) return publish(arrived);
      return publish(
        await withTimeout(this.dependencies.network.clock, CREATE_MS, this.signIn(scopes, account?.id), cancelled),
      );
    } catch (error) {
      throw isFailure(error, 'cancelled') ? new vscode.CancellationError() : new Error(asFailure(error).message);
    }
  }

  /** VS Code's Sign Out command calls this for each of an account's sessions. */
  async removeSession(id: string): Promise<void> {
    const session = (await this.dependencies.sessions.list()).find((each) => each.id === id);
    if (session) await this.dependencies.signOut.account(session.account.id);
  }

  dispose(): void {
    this.registration.dispose();
    this.events.dispose();
  }

  /**
   * Runs a sign-in, and rejects if the user seems to have forgotten about it. The sign-in can still finish afterwards.
   */
  private signIn(scopes: string[], accountId?: string): Promise<Session> {
    const { config, network, ui, signInFlow } = this.dependencies;
    return new Promise((resolve, reject) => {
      const stopWatching = watchForIdle(network.clock, () => reject(cancelled()));
      signInFlow()
        .then((flow) => flow.forConsumer(scopes, accountId))
        .finally(stopWatching)
        .then(resolve, (error: unknown) => {
          // Show the failure here, because VS Code's custom (non-native) menus ignore a rejection and a provider cannot
          // tell them from an extension.
          ui.showFailure(error, { providerId: config.vendor.id });
          reject(asFailure(error));
        });
    });
  }

  /**
   * Fires an event for changes that affect no session, such as a change to an ended account or to a server's APIs.
   * Views must still be told about them.
   */
  private announceAccounts(): void {
    const before = this.described;
    this.described = this.describe();
    if (before && before !== this.described) this.events.fire({ added: [], removed: [], changed: [] });
  }

  private describe(): string {
    const describe = (account: KnownAccount) => [describeAccount(this.dependencies, account), account.server?.caFile];
    return JSON.stringify(this.dependencies.accounts.all().map(describe));
  }

  private announce({ added, removed, changed }: SessionsChange): void {
    const ended = removed.filter((gone) => !added.some(({ id }) => id === gone.id));
    // Removing one session removes the account's menu row, unless the same event names a remaining session.
    const survivors = this.dependencies.sessions.visible.filter(({ account }) =>
      ended.some((gone) => gone.account.id === account.id),
    );
    this.described = this.describe();
    this.events.fire({
      added: added.flatMap((session) => [
        publish(session),
        ...this.menuEntry.answeredBy(session).map((scopes) => ({ ...publish(session), scopes })),
      ]),
      removed: removed.map(publish),
      changed: [...new Set([...changed, ...survivors])].map(publish),
    });
    this.menuEntry.update();
  }
}

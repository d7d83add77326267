import * as vscode from 'vscode';
import { within } from '../../base/clock.ts';
import { asFailure, Failure, isFailure } from '../../base/failure.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import type { Session } from '../../sessions/session.ts';
import type { Change, Sessions } from '../../sessions/sessions.ts';
import { MenuEntry } from './menu-entry.ts';
import { showFailure } from '../ui/notifications.ts';
import type { SignInFlow } from '../sign-in/sign-in-flow.ts';

/** Every token request of the window queues behind `createSession`, so even a forgotten input box must let go. */
const CREATE_MS = 10 * 60_000;

/** The editor hands this object to consumers whole, so it is built field by field. */
function publish({ id, accessToken, account, granted }: Session): vscode.AuthenticationSession {
  return { id, accessToken, account: { id: account.id, label: account.label }, scopes: granted };
}

export class Provider implements vscode.AuthenticationProvider, vscode.Disposable {
  private readonly events = new vscode.EventEmitter<vscode.AuthenticationProviderAuthenticationSessionsChangeEvent>();
  readonly onDidChangeSessions = this.events.event;
  private readonly menuEntry: MenuEntry;
  private readonly registration: vscode.Disposable;

  constructor(
    private readonly sessions: Sessions,
    private readonly signInFlow: SignInFlow,
  ) {
    const { id, label } = sessions.vendor;
    this.menuEntry = new MenuEntry(sessions, this.events);
    this.registration = vscode.authentication.registerAuthenticationProvider(id, label, this, {
      supportsMultipleAccounts: true,
    });
    sessions.changed.on((change) => this.announce(change));
    signInFlow.setUpEnded.on(() => this.updateMenu());
  }

  async getSessions(scopes: readonly string[] | undefined, options?: vscode.AuthenticationProviderSessionOptions) {
    const accountId = options?.account?.id;
    if (!scopes) {
      return (await this.sessions.list()).filter(({ account }) => !accountId || account.id === accountId).map(publish);
    }
    const found = await this.sessions.get(parseScopes(scopes), accountId);
    if (!found.length) this.menuEntry.unanswered(scopes);
    return found.map(publish);
  }

  async createSession(scopes: readonly string[], options?: vscode.AuthenticationProviderSessionOptions) {
    const { clock, log } = this.sessions.network;
    try {
      const signIn = this.signInFlow.forConsumer(this.sessions, parseScopes(scopes), options?.account);
      const late = () => new Failure('callback', 'The sign-in was not finished within ten minutes. Sign in again.');
      const session = await within(clock, CREATE_MS, signIn, late);
      // Asking for the account's name can outlast the first token.
      const [live = session] = await this.sessions.get(session.requested, session.account.id);
      return publish(live);
    } catch (error) {
      if (isFailure(error, 'cancelled')) throw new vscode.CancellationError();
      log.warn(asFailure(error).message);
      // The editor's own (not native) menus swallow a rejection, and a provider cannot tell them from a consumer.
      showFailure(error, this.sessions.vendor.id);
      throw asFailure(error);
    }
  }

  removeSession(id: string): Promise<void> {
    return this.sessions.signOut(id);
  }

  /** Not during set-up: the request would arrive just after the new account, and show as "Grant access". */
  updateMenu(): void {
    if (!this.signInFlow.settingUp) this.menuEntry.update();
  }

  dispose(): void {
    this.registration.dispose();
    this.events.dispose();
  }

  private announce({ added, removed, changed }: Change): void {
    // One removed session drops the account's row, unless a survivor is named in the same event.
    const survivors = this.sessions.visible.filter(({ account }) =>
      removed.some((gone) => gone.account.id === account.id),
    );
    this.events.fire({
      added: added.flatMap((session) => [
        publish(session),
        ...this.menuEntry.answeredBy(session).map((scopes) => ({ ...publish(session), scopes })),
      ]),
      removed: removed.map(publish),
      changed: [...new Set([...changed, ...survivors])].map(publish),
    });
    this.updateMenu();
  }
}

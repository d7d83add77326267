import * as vscode from 'vscode';
import { type Clock, within } from '../../base/clock.ts';
import { asFailure, cancelled, Failure, isFailure } from '../../base/failure.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import type { Session } from '../../sessions/session.ts';
import type { Change } from '../../sessions/sessions.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import type { SignInFlow } from '../sign-in/sign-in-flow.ts';
import { showFailure } from '../ui/notifications.ts';
import { MenuEntry } from './menu-entry.ts';

/** Every token request of the window queues behind `createSession`, so even a forgotten input box must let go. */
const CREATE_MS = 10 * 60_000;

/** VS Code hands this object to consumers whole, so it is built field by field. */
function publish({ id, accessToken, account, granted }: Session): vscode.AuthenticationSession {
  return { id, accessToken, account: { id: account.id, label: account.label }, scopes: granted };
}

export class Provider implements vscode.AuthenticationProvider, vscode.Disposable {
  private readonly events = new vscode.EventEmitter<vscode.AuthenticationProviderAuthenticationSessionsChangeEvent>();
  readonly onDidChangeSessions = this.events.event;
  private readonly menuEntry: MenuEntry;
  private readonly registration: vscode.Disposable;

  constructor(
    private readonly provider: ProviderServices,
    private readonly signInFlow: SignInFlow,
    private readonly clock: Clock,
  ) {
    const { id, label } = provider.vendor;
    this.menuEntry = new MenuEntry(provider, this.events);
    this.registration = vscode.authentication.registerAuthenticationProvider(id, label, this, {
      supportsMultipleAccounts: true,
    });
    provider.sessions.changed.on((change) => this.announce(change));
    signInFlow.setUpEnded.on(() => this.updateMenu());
  }

  async getSessions(scopes: readonly string[] | undefined, options?: vscode.AuthenticationProviderSessionOptions) {
    const accountId = options?.account?.id;
    if (!scopes) {
      return (await this.provider.sessions.list())
        .filter(({ account }) => !accountId || account.id === accountId)
        .map(publish);
    }
    const found = await this.provider.tokens.getForEditor(parseScopes(scopes), accountId);
    if (!found.length) this.menuEntry.unanswered(scopes);
    return found.map(publish);
  }

  async createSession(requested: readonly string[], options?: vscode.AuthenticationProviderSessionOptions) {
    const { provider } = this;
    // A caller that is released here gets no session, but the sign-in can still finish.
    const signIn = new Promise<Session>((resolve, reject) => {
      const intent = {
        provider,
        scopes: parseScopes(requested),
        account: options?.account,
        onIdle: () => reject(cancelled()),
      };
      this.signInFlow
        .forConsumer(intent)
        .then((session) => this.withLiveToken(session))
        .then(resolve, (error: unknown) => {
          // VS Code's own (not native) menus swallow a rejection, and a provider cannot tell them from a consumer.
          showFailure(error, { providerId: provider.vendor.id });
          reject(asFailure(error));
        });
    });
    try {
      return publish(await within(this.clock, CREATE_MS, signIn, cancelled));
    } catch (error) {
      throw isFailure(error, 'cancelled') ? new vscode.CancellationError() : new Error(asFailure(error).message);
    }
  }

  removeSession(id: string): Promise<void> {
    return this.provider.sessions.signOut(id);
  }

  /** Not during set-up: the request would arrive just after the new account, and show as "Grant access". */
  updateMenu(): void {
    if (!this.signInFlow.settingUp) this.menuEntry.update();
  }

  dispose(): void {
    this.registration.dispose();
    this.events.dispose();
  }

  /** Asking for the account's name can outlast the first token. */
  private async withLiveToken({ requested, account }: Session): Promise<Session> {
    const { tokens } = this.provider;
    const [live] = await tokens.get(requested, account.id);
    if (live) return live;
    const failed = tokens.failing().find(({ session }) => session.account.id === account.id);
    throw (
      failed?.failure ??
      new Failure('refused', `The session of ${account.label} ended before it could be used. Sign in again.`)
    );
  }

  private announce({ added, removed, changed }: Change): void {
    // One removed session drops the account's row, unless a survivor is named in the same event.
    const survivors = this.provider.sessions.visible.filter(({ account }) =>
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

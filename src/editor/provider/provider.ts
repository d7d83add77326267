import * as vscode from 'vscode';
import type { EditorAnswer } from '../../accounts/editor-answer.ts';
import { WaitingRequests } from '../../accounts/waiting-requests.ts';
import { type Clock, within } from '../../base/clock.ts';
import { asFailure, cancelled, isFailure } from '../../base/failure.ts';
import { parseScopes } from '../../oauth/scopes.ts';
import type { Vendor } from '../../servers/vendor.ts';
import type { Account, Session } from '../../sessions/session.ts';
import type { Change, Sessions } from '../../sessions/sessions.ts';
import type { SignInFlow } from '../sign-in/sign-in-flow.ts';
import { showFailure } from '../ui/notifications.ts';
import type { MenuEntry } from './menu-entry.ts';

/** Every token request of the window queues behind `createSession`, so even a forgotten input box needs a time limit. */
const CREATE_MS = 10 * 60_000;

export type SessionEvents = vscode.EventEmitter<vscode.AuthenticationProviderAuthenticationSessionsChangeEvent>;

/** VS Code hands this object to consumers whole, so it is built field by field. */
function publish({ id, accessToken, account, granted }: Session): vscode.AuthenticationSession {
  return { id, accessToken, account: { id: account.id, label: account.label }, scopes: granted };
}

export class Provider implements vscode.AuthenticationProvider, vscode.Disposable {
  readonly onDidChangeSessions: SessionEvents['event'];
  private readonly registration: vscode.Disposable;
  private readonly waiting: WaitingRequests;
  /** Older versions of VS Code start a second `createSession` while the first is still under way. */
  private lastCreation: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly vendor: Vendor,
    private readonly sessions: Sessions,
    private readonly answer: EditorAnswer,
    private readonly signInFlow: () => Promise<SignInFlow>,
    private readonly menuEntry: MenuEntry,
    private readonly events: SessionEvents,
    private readonly clock: Clock,
  ) {
    this.onDidChangeSessions = events.event;
    this.waiting = new WaitingRequests(clock);
    events.event(({ added = [] }) => this.waiting.sessionsChanged(added.some(({ accessToken }) => accessToken)));
    this.registration = vscode.authentication.registerAuthenticationProvider(vendor.id, vendor.label, this, {
      supportsMultipleAccounts: true,
    });
    sessions.changed.on((change) => this.announce(change));
  }

  async getSessions(scopes: readonly string[] | undefined, options?: vscode.AuthenticationProviderSessionOptions) {
    const accountId = options?.account?.id;
    if (!scopes) {
      return (await this.sessions.list()).filter(({ account }) => !accountId || account.id === accountId).map(publish);
    }
    const wanted = parseScopes(scopes);
    const found = await this.answer.get(wanted, accountId);
    this.waiting.answered(wanted, accountId, found.length > 0);
    if (!found.length) this.menuEntry.unanswered(scopes);
    return found.map(publish);
  }

  async createSession(requested: readonly string[], options?: vscode.AuthenticationProviderSessionOptions) {
    const scopes = parseScopes(requested);
    const account = options?.account;
    const wasWaiting = this.waiting.take(scopes, account?.id);
    const creation = this.lastCreation.then(async () => {
      const [arrived] = wasWaiting ? await this.answer.get(scopes, account?.id).catch(() => []) : [];
      return arrived ?? within(this.clock, CREATE_MS, this.signIn(scopes, account), cancelled);
    });
    this.lastCreation = creation.catch(() => undefined);
    try {
      return publish(await creation);
    } catch (error) {
      throw isFailure(error, 'cancelled') ? new vscode.CancellationError() : new Error(asFailure(error).message);
    }
  }

  removeSession(id: string): Promise<void> {
    return this.sessions.signOut(id);
  }

  dispose(): void {
    this.registration.dispose();
    this.events.dispose();
  }

  /** Rejects when the user seems to have forgotten the browser. The sign-in can still finish afterwards. */
  private signIn(scopes: string[], account?: Account): Promise<Session> {
    return new Promise((resolve, reject) => {
      this.signInFlow()
        .then((flow) => flow.forConsumer({ scopes, account, onIdle: () => reject(cancelled()) }))
        .then(resolve, (error: unknown) => {
          // VS Code's own (not native) menus swallow a rejection, and a provider cannot tell them from a consumer.
          showFailure(error, { providerId: this.vendor.id });
          reject(asFailure(error));
        });
    });
  }

  private announce({ added, removed, changed }: Change): void {
    const ended = removed.filter((gone) => !added.some(({ id }) => id === gone.id));
    // One removed session drops the account's row, unless a survivor is named in the same event.
    const survivors = this.sessions.visible.filter(({ account }) =>
      ended.some((gone) => gone.account.id === account.id),
    );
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

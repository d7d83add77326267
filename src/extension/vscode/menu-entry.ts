import * as vscode from 'vscode';
import type { Session } from '../../core/accounts/session.ts';
import type { Sessions } from '../../core/accounts/sessions.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import { covers } from '../../core/tokens/matching.ts';
import { promptsWhenSignedOut } from './settings.ts';

const MAX_REMEMBERED = 100;
/** The menu adds a row a moment after it hears of it, and would miss a removal that came at once. */
const ROW_MS = 200;

/** The scopes that an `added` event needs to remove a request's entry. For `[]` VS Code wants `[""]`. */
function clearing(request: string): string[] {
  return request.split(' ');
}

/**
 * The "Sign in with…" entries of the Accounts menu. VS Code adds one when a `getSession` with no options finds
 * nothing, and removes it only for an `added` event with exactly the scopes of that request.
 */
export class MenuEntry {
  /** Requests that may have an entry, as VS Code keys them. */
  private readonly requests = new Set<string>();
  /** This extension's own request, while it stands. */
  private own?: string;
  private pauses = 0;

  constructor(
    private readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly events: vscode.EventEmitter<vscode.AuthenticationProviderAuthenticationSessionsChangeEvent>,
  ) {}

  unanswered(scopes: readonly string[]): void {
    if (this.requests.size < MAX_REMEMBERED) this.requests.add(scopes.join(' '));
  }

  /** The scopes to announce a new session under, so that the entries it answers go away. */
  answeredBy(session: Session): string[][] {
    const answered = [...this.requests].filter((request) => covers(session, parseScopes(request)));
    if (this.own !== undefined) answered.push(this.own);
    this.own = undefined;
    for (const request of answered) this.requests.delete(request);
    return [...new Set(answered)].map(clearing);
  }

  /** Shows the own entry only while there is no account: with one, VS Code would offer "Grant access" instead. */
  update(): void {
    if (this.pauses) return;
    const { config, sessions } = this;
    const scopes = !sessions.visible.length && promptsWhenSignedOut() ? config.current?.scopes.toSorted() : undefined;
    if (scopes?.join(' ') === this.own) return;
    if (this.own !== undefined) this.withdraw(this.own);
    this.own = scopes?.join(' ');
    if (scopes) vscode.authentication.getSession(config.vendor.id, scopes).then(undefined, () => undefined);
  }

  /** A set-up changes the settings and then signs in. A request made in between would turn into "Grant access". */
  pauseDuring<T>(work: () => Promise<T>): Promise<T> {
    this.pauses++;
    return work().finally(() => {
      this.pauses--;
      this.update();
    });
  }

  /** VS Code has no way to withdraw a request. So this announces a dummy session that answers it, and removes that again. */
  private withdraw(request: string): void {
    const { vendor } = this.config;
    const stub = {
      id: 'none',
      accessToken: '',
      account: { id: 'none', label: vendor.label },
      scopes: clearing(request),
    };
    this.events.fire({ added: [stub], removed: [], changed: [] });
    setTimeout(() => this.events.fire({ added: [], removed: [stub], changed: [] }), ROW_MS);
  }
}

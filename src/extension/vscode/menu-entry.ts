import * as vscode from 'vscode';
import type { Session } from '../../core/accounts/session.ts';
import type { Sessions } from '../../core/accounts/sessions.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import { covers } from '../../core/tokens/matching.ts';
import { promptsWhenSignedOut } from './settings.ts';

const MAX_REMEMBERED = 100;
/** The menu adds a row shortly after it is notified, and would miss a removal that followed immediately. */
const ROW_MS = 200;

/**
 * Returns the scopes that an `added` event needs in order to remove a request's entry. For `[]`, VS Code expects
 * `[""]`.
 */
function clearing(request: string): string[] {
  return request.split(' ');
}

/**
 * Manages the "Sign in with…" entries of the Accounts menu. VS Code adds an entry when a `getSession` call without
 * options finds nothing. It removes the entry only after an `added` event with exactly the scopes of that request.
 */
export class MenuEntry {
  /** The requests that may have an entry, in the form that VS Code uses as its key. */
  private readonly requests = new Set<string>();
  /** This extension's own request, while its entry is shown. */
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

  /**
   * Returns the scopes under which a new session must be announced, so that VS Code removes the entries that the
   * session satisfies.
   */
  answeredBy(session: Session): string[][] {
    const answered = [...this.requests].filter((request) => covers(session, parseScopes(request)));
    if (this.own !== undefined) answered.push(this.own);
    this.own = undefined;
    for (const request of answered) this.requests.delete(request);
    return [...new Set(answered)].map(clearing);
  }

  /**
   * Shows our own entry only while there is no account. With an account, VS Code would offer "Grant access" instead.
   */
  update(): void {
    if (this.pauses) return;
    const { config, sessions } = this;
    const scopes = !sessions.visible.length && promptsWhenSignedOut() ? config.current?.scopes.toSorted() : undefined;
    if (scopes?.join(' ') === this.own) return;
    if (this.own !== undefined) this.withdraw(this.own);
    this.own = scopes?.join(' ');
    if (scopes) vscode.authentication.getSession(config.vendor.id, scopes).then(undefined, () => undefined);
  }

  /**
   * Pauses updates during a setup, which changes the settings and then signs in. A request between those steps would
   * turn into "Grant access".
   */
  pauseDuring<T>(work: () => Promise<T>): Promise<T> {
    this.pauses++;
    return work().finally(() => {
      this.pauses--;
      this.update();
    });
  }

  /**
   * Removes a request's entry. VS Code has no API for that, so this announces a dummy session that satisfies the
   * request and then removes the session.
   */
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

import type { Accounts } from '../accounts/accounts.ts';
import { type Clock, within } from '../base/clock.ts';
import { needsUserError } from '../base/command-error.ts';
import { digest } from '../base/crypto.ts';
import type { Remedy } from '../base/failure-table.ts';
import { Failure, isFailure } from '../base/failure.ts';
import { plainText } from '../base/text.ts';
import type { TokenOptions } from '../ipc/backend.ts';
import { parseScopes } from '../oauth/scopes.ts';
import { type ApiConflict, withApis } from '../servers/api-conflict.ts';
import { baseOf } from '../servers/apis.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import type { Server } from '../servers/server.ts';
import { timeLeft, tooShortLived } from '../sessions/freshness.ts';
import type { ServerRecords } from '../sessions/server-records.ts';
import type { Account, Session } from '../sessions/session.ts';
import type { Sessions } from '../sessions/sessions.ts';
import { CALL_MS, type TokenSource } from '../sessions/token-source.ts';
import type { SessionCreator } from '../sign-in/session-creator.ts';
import { notAllowed } from './choose-account.ts';

export interface Wanted extends Partial<TokenOptions> {
  /** A token that the API has refused. */
  rejectedToken?: string;
}

/** One provider's tokens for scripts: always for a named account at its own server, and never by way of a prompt. */
export class ScriptTokens {
  /** Token requests for further scopes of an API key, so that parallel commands share one. */
  private readonly pendingGrants = new Map<string, Promise<Session>>();

  constructor(
    readonly config: ServerConfig,
    readonly servers: ServerRecords,
    private readonly sessions: Sessions,
    private readonly accounts: Accounts,
    private readonly tokens: TokenSource,
    private readonly creator: SessionCreator,
    private readonly clock: Clock,
  ) {}

  serverOf(account: Account): Server {
    const known = this.accounts.get(account.id);
    if (!known) throw notAllowed();
    return this.accounts.serverOf(known);
  }

  /** Defined while the settings say other `apis` for the account's server than its record does. */
  conflictOf(account: Account): ApiConflict | undefined {
    const { conflict } = this.servers;
    return conflict?.written.id === this.serverOf(account).id ? conflict : undefined;
  }

  /** A call to an API that only the settings name enters the added ones into the server's record. */
  async noteCall(server: Server, url: URL): Promise<void> {
    const recorded = this.servers.recorded(server.id);
    if (recorded && baseOf(url, withApis(server, recorded.settings.apis)) !== baseOf(url, server))
      await this.servers.keepAddedApis(server);
  }

  lacksScopes(account: Account, scopes: string[]): boolean {
    return this.sessions.of(account.id).length > 0 && !this.stored(account, parseScopes(scopes)).session;
  }

  async live(account: Account, { scopes = [], refresh, minValidSeconds = 0, rejectedToken }: Wanted): Promise<Session> {
    const { tokens, clock } = this;
    const before = this.sessions.all;
    const wanted = parseScopes(scopes);
    if (refresh) tokens.skipBackoff(account.id);
    const stored = await tokens.forAccount(account.id, wanted);
    let session = stored ?? (await this.withoutSession(account, wanted));

    const isTooShort = () => timeLeft(session, clock) < Math.max(1, minValidSeconds * 1000);
    const wasJustIssued = !before.includes(session);
    const wantsNewToken = refresh || isTooShort() || session.accessToken === rejectedToken;
    if (wantsNewToken && !wasJustIssued) {
      session = await tokens.refresh(session).catch((error: unknown) => {
        throw isFailure(error, 'grant') ? this.ended(account) : error;
      });
    }
    if (isTooShort()) throw tooShortLived(this.config.vendor.label, timeLeft(session, clock));
    return session;
  }

  /** The session that `live` would start from, and why its last refresh failed. It sends no request. */
  stored(account: Account, scopes: string[] = []): { session?: Session; failure?: Failure } {
    const session = this.tokens.storedFor(account.id, scopes);
    return { session, failure: session && this.tokens.failureOf(session) };
  }

  ended(account: Account): Error {
    return this.fixInList(account, `The session of ${account.label} has ended.`, 'Sign In Again');
  }

  /** Gets a session with the scopes if the account is an API key. Otherwise says why there is none. */
  private async withoutSession(account: Account, scopes: string[]): Promise<Session> {
    const { failure } = this.stored(account, scopes);
    if (failure) throw failure;
    const own = this.sessions.of(account.id);
    const key = own.findLast(({ keySecret }) => keySecret);
    if (key) return within(this.clock, CALL_MS, this.sharedGrant(key, scopes), () => this.tokens.tooSlow(key));
    if (!own.length) throw this.ended(account);
    const problem = `${account.label} did not sign in with these scopes: ${scopes.join(', ')}.`;
    throw this.fixInList(account, problem, 'Choose Scopes');
  }

  private fixInList({ label }: Account, problem: string, action: Remedy): Error {
    const fix = `In VS Code, run "Applixure: Manage Accounts", pick ${label} and choose ${action}.`;
    return needsUserError(plainText(`${problem} ${fix}`));
  }

  private sharedGrant(key: Session, scopes: string[]): Promise<Session> {
    const name = digest(key.account.id, key.keySecret, scopes.toSorted());
    const pending =
      this.pendingGrants.get(name) ?? this.grant(key, scopes).finally(() => this.pendingGrants.delete(name));
    this.pendingGrants.set(name, pending);
    return pending;
  }

  private async grant({ account, clientId, keySecret = '' }: Session, scopes: string[]): Promise<Session> {
    const { creator, accounts } = this;
    const signOuts = accounts.timesSignedOut(account.id);
    const server = this.serverOf(account);
    const request = creator.request(scopes.length ? scopes : server.scopes, server);
    const session = await creator.withKey(request, clientId, keySecret).catch((error: unknown) => {
      // Nothing in VS Code can give a key more rights.
      throw isFailure(error, 'scope', 'key-grant') ? new Failure('input', error.message) : error;
    });
    // A sign-out during the request must not be undone by its answer.
    if (accounts.timesSignedOut(account.id) > signOuts) await accounts.signOut(account.id);
    return session;
  }
}

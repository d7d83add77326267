import type { Accounts } from '../accounts/accounts.ts';
import { type Clock, within } from '../base/clock.ts';
import { needsUserError } from '../base/command-error.ts';
import { digest } from '../base/crypto.ts';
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

  /** Throws if the account has no session that knows its server. */
  serverOf(account: Account): Server {
    const servers = this.sessions.of(account.id).map((session) => this.sessions.serverOf(session));
    const server = servers.findLast(Boolean);
    if (!server) throw this.notSignedIn(account);
    return server;
  }

  /** Whether it is signed in only to a server or client that the settings do not name. */
  isHidden({ id }: Account): boolean {
    const [session] = this.sessions.of(id);
    return !!session && this.sessions.hidden.includes(session);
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
        throw isFailure(error, 'grant') ? this.notSignedIn(account) : error;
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

  notSignedIn({ label }: Account): Error {
    const { vendor } = this.config;
    return this.signInFirst(`${label} is not signed in to the ${vendor.label} server in your settings.`);
  }

  /** Gets a session with the scopes if the account is an API key. Otherwise says why there is none. */
  private async withoutSession(account: Account, scopes: string[]): Promise<Session> {
    const { failure } = this.stored(account, scopes);
    if (failure) throw this.isHidden(account) ? this.switchFirst(account, failure) : failure;
    const own = this.sessions.of(account.id);
    const key = own.findLast(({ keySecret }) => keySecret);
    if (key) return within(this.clock, CALL_MS, this.sharedGrant(key, scopes), () => this.tokens.tooSlow(key));
    if (!own.length) throw this.notSignedIn(account);
    const problem = `${account.label} did not sign in with these scopes: ${scopes.join(', ')}.`;
    throw this.signInFirst(`${problem} Add them to ${this.config.vendor.section}.scopes.`);
  }

  private signInFirst(problem: string): Error {
    const fix = `In VS Code, run "Sign in to ${this.config.vendor.label}" as that account, or "Applixure: Use in Terminal" for another.`;
    return needsUserError(plainText(`${problem} ${fix}`));
  }

  /** The status bar offers remedies only for the server in the settings. */
  private switchFirst({ label }: Account, { message }: Failure): Error {
    const fix = `In VS Code, switch to the server of ${label} in "Applixure: Manage Accounts", and sign it in again.`;
    return needsUserError(`${message} ${fix}`);
  }

  private sharedGrant(key: Session, scopes: string[]): Promise<Session> {
    const name = digest(key.account.id, key.keySecret, scopes.toSorted());
    const pending =
      this.pendingGrants.get(name) ?? this.grant(key, scopes).finally(() => this.pendingGrants.delete(name));
    this.pendingGrants.set(name, pending);
    return pending;
  }

  private async grant(
    { account, clientId, keySecret = '', organization }: Session,
    scopes: string[],
  ): Promise<Session> {
    const { creator, accounts } = this;
    const signOuts = accounts.timesSignedOut(account.id);
    const server = this.serverOf(account);
    const request = creator.request(scopes.length ? scopes : server.scopes, account, organization, server);
    const session = await creator.withKey(request, clientId, keySecret).catch((error: unknown) => {
      // Nothing in VS Code can give a key more rights.
      throw isFailure(error, 'scope', 'key-grant') ? new Failure('input', error.message) : error;
    });
    // A sign-out during the request must not be undone by its answer.
    if (accounts.timesSignedOut(account.id) > signOuts) await this.sessions.signOut(session.id);
    return session;
  }
}

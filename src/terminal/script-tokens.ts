import { type Clock, within } from '../base/clock.ts';
import { digest } from '../base/crypto.ts';
import { Failure, isFailure } from '../base/failure.ts';
import { plainText } from '../base/text.ts';
import { parseScopes } from '../oauth/scopes.ts';
import { needsUserError } from '../base/command-error.ts';
import type { TokenOptions } from '../ipc/backend.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { timeLeft } from '../sessions/freshness.ts';
import { closest } from '../sessions/matching.ts';
import type { Account, Session } from '../sessions/session.ts';
import type { Sessions } from '../sessions/sessions.ts';
import { CALL_MS, type TokenSource } from '../sessions/token-source.ts';
import type { SessionCreator } from '../sign-in/session-creator.ts';

export interface Wanted extends Partial<TokenOptions> {
  /** A token that the API has refused. */
  rejectedToken?: string;
}

/** One provider's tokens for scripts: always for a named account, and never by way of a prompt. */
export class ScriptTokens {
  /** Grants for further scopes of an API key, so that parallel commands share one. */
  private readonly pendingGrants = new Map<string, Promise<Session>>();

  constructor(
    readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly tokens: TokenSource,
    private readonly creator: SessionCreator,
    private readonly clock: Clock,
  ) {}

  async live(account: Account, { scopes = [], refresh, minValidSeconds = 0, rejectedToken }: Wanted): Promise<Session> {
    const { tokens, clock } = this;
    const before = this.sessions.visible;
    const wanted = parseScopes(scopes);
    if (refresh) tokens.skipBackoff(account.id);
    const [stored] = await tokens.get(wanted, account.id);
    let session = stored ?? (await this.withoutSession(account, wanted));
    const tooShort = () => timeLeft(session, clock) < Math.max(1, minValidSeconds * 1000);
    const wasJustIssued = !before.includes(session);
    const wantsNewToken = refresh || tooShort() || session.accessToken === rejectedToken;
    if (wantsNewToken && !wasJustIssued) {
      session = await tokens.refresh(session).catch((error: unknown) => {
        throw isFailure(error, 'grant') ? this.notSignedIn(account) : error;
      });
    }
    if (!tooShort()) return session;
    const seconds = Math.floor(timeLeft(session, clock) / 1000);
    const problem = `Even a new token from ${this.config.vendor.label} is valid for only ${seconds} s.`;
    throw new Failure('input', `${problem} Use a lower --min-valid.`);
  }

  /** The session that `live` would start from, and why its last refresh failed. It sends no request. */
  stored(account: Account, scopes: string[] = []): { session?: Session; failure?: Failure } {
    const [session] = closest(this.sessions.visible, {
      scopes,
      accountId: account.id,
      defaults: this.config.current?.defaultScopes,
    });
    return { session, failure: session && this.tokens.failureOf(session) };
  }

  notSignedIn({ label }: Account): Error {
    const { vendor } = this.config;
    return this.signInFirst(`${label} is not signed in to the ${vendor.label} server in your settings.`);
  }

  /** Gets a session with the scopes if the account is an API key. Otherwise says why there is none. */
  private async withoutSession(account: Account, scopes: string[]): Promise<Session> {
    const { failure } = this.stored(account, scopes);
    if (failure) throw failure;
    const own = this.sessions.visible.filter((each) => each.account.id === account.id);
    const key = own.findLast(({ keySecret }) => keySecret);
    if (key) return within(this.clock, CALL_MS, this.grant(key, scopes), () => this.tokens.tooSlow(key));
    if (!own.length) throw this.notSignedIn(account);
    const problem = `${account.label} did not sign in with these scopes: ${scopes.join(', ')}.`;
    throw this.signInFirst(`${problem} Add them to ${this.config.vendor.section}.scopes.`);
  }

  private signInFirst(problem: string): Error {
    const fix = `In VS Code, run "Sign in to ${this.config.vendor.label}" as that account, or "Applixure: Use in Terminal" for another.`;
    return needsUserError(plainText(`${problem} ${fix}`));
  }

  private grant({ id, clientId, keySecret = '' }: Session, scopes: string[]): Promise<Session> {
    const { creator, sessions } = this;
    const name = digest(clientId, keySecret, scopes.toSorted());
    const run = async () => {
      const session = await creator
        .withKey(creator.request(scopes.length ? scopes : this.config.server.scopes), clientId, keySecret)
        .catch((error: unknown) => {
          // Nothing in VS Code can give a key more rights.
          throw isFailure(error, 'scope', 'key-grant') ? new Failure('input', error.message) : error;
        });
      // A sign-out during the request must not be undone by its answer.
      if (!sessions.all.some((each) => each.id === id)) await sessions.signOut(session.id);
      return session;
    };
    const pending = this.pendingGrants.get(name) ?? run().finally(() => this.pendingGrants.delete(name));
    this.pendingGrants.set(name, pending);
    return pending;
  }
}

import type { Accounts } from '../../core/accounts/accounts.ts';
import { identify } from '../../core/accounts/identity.ts';
import type { AccountResolver, AskWho, Expectation } from '../../core/accounts/resolver.ts';
import type { ServerRecords } from '../../core/accounts/server-records.ts';
import { type Notice, type Session, tokenFields } from '../../core/accounts/session.ts';
import type { Sessions } from '../../core/accounts/sessions.ts';
import type { Clock } from '../../core/base/clock.ts';
import { randomId } from '../../core/base/crypto.ts';
import type { Emitter } from '../../core/base/emitter.ts';
import { cancelled, Failure } from '../../core/base/failure.ts';
import type { Log } from '../../core/base/log.ts';
import type { Tokens } from '../../core/oauth/client.ts';
import { claimsOf } from '../../core/oauth/jwt.ts';
import { parseScopes } from '../../core/oauth/scopes.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import type { OAuthClients } from '../../core/tokens/clients.ts';
import { revokeTokens } from '../../core/tokens/revocation.ts';
import type { Authorization } from './attempt.ts';

/** One sign-in, tied to its server as that was when the sign-in began. */
export interface SignInRequest extends Expectation {
  /** `Sessions.timesForgotten` when it began. */
  timesForgotten?: number;
  /** The id of a session that the new one replaces, whatever its scopes. */
  replaces?: string;
  /** Shows a slow request to the user, who can cancel it. */
  withProgress?: <T>(work: (signal: AbortSignal) => Promise<T>) => Promise<T>;
}

type Owner = Pick<Session, 'account' | 'clientId' | 'keySecret' | 'identified'>;

interface Parts {
  config: ServerConfig;
  servers: ServerRecords;
  sessions: Sessions;
  accounts: Accounts;
  resolver: AccountResolver;
  clients: OAuthClients;
  notices: Emitter<Notice>;
  clock: Clock;
  log: Log;
}

function watched<T>({ withProgress }: SignInRequest, work: (signal?: AbortSignal) => Promise<T>): Promise<T> {
  return withProgress ? withProgress(work) : work();
}

/** From a code or an API key to a stored session. */
export class SessionCreator {
  constructor(private readonly parts: Parts) {}

  /** A request to a server, by default the one in the settings. */
  request(scopes: readonly string[], server = this.parts.config.server): SignInRequest {
    const { timesForgotten } = this.parts.sessions;
    return { server, timesForgotten, scopes: parseScopes([...(server.vendor.requiredScopes ?? []), ...scopes]) };
  }

  /** The key is stored only once the server has accepted it. */
  async withKey(request: SignInRequest, clientId: string, keySecret: string): Promise<Session> {
    const { sessions, clients, resolver } = this.parts;
    const { server, scopes } = request;
    await sessions.list();
    const tokens = await watched(request, async (signal) => {
      const client = await clients.create(server, { clientId, keySecret }, signal);
      return client.clientCredentials(scopes);
    });
    const account = await resolver.forKey(server, clientId);
    return this.store(request, tokens, { account, clientId, keySecret, identified: true });
  }

  async withCode(request: SignInRequest, authorization: Authorization, askWho: AskWho): Promise<Session> {
    const { sessions, accounts, clients, resolver, notices, log } = this.parts;
    const { code, verifier, redirectUri, nonce } = authorization;
    const { server } = request;
    await sessions.list();
    const { client, tokens, identity } = await watched(request, async (signal) => {
      const client = await clients.create(server, undefined, signal);
      const tokens = await client.exchangeCode(code, verifier, redirectUri);
      if (nonce && (claimsOf(tokens.idToken).nonce ?? nonce) !== nonce) {
        const problem = `${server.name} sent the ID token of another sign-in (its nonce differs).`;
        throw new Failure('callback', `${problem} Sign in again.`);
      }
      return { client, tokens, identity: await identify(tokens, client, log) };
    });
    const person = await resolver.forPerson(request, identity, askWho).catch((error: unknown) => {
      // The user has discarded the sign-in. Nobody waits for the server's answer.
      if (server.endpoints.revocation) void revokeTokens(client, tokens);
      throw error;
    });
    const wasSignedIn = accounts.get(person.account.id)?.hasEnded === false;
    const session = await this.store(request, tokens, { ...person, clientId: server.clientId });
    const meantSomeoneElse = request.anotherAccount === 'yes' || (request.anotherAccount && identity);
    if (wasSignedIn && meantSomeoneElse) notices.fire({ kind: 'same-account', session });
    return session;
  }

  private async store(request: SignInRequest, tokens: Tokens, owner: Owner): Promise<Session> {
    const { servers, sessions, accounts, clock, log } = this.parts;
    const { server, scopes, replaces, timesForgotten = Infinity } = request;
    if ((sessions.timesForgotten ?? 0) > timesForgotten) throw cancelled();
    const session = {
      id: randomId(),
      ...owner,
      serverId: server.id,
      organization: server.organization,
      createdAt: clock.wall(),
      requested: scopes,
      ...tokenFields(tokens, server, scopes),
    };
    await servers.noteSuccess(server, !!owner.keySecret);
    const stored = await accounts.add(session, replaces);
    log.info(`Signed in to ${server.name} with ${owner.keySecret ? 'an API key' : 'the browser'}.`);
    return stored;
  }
}

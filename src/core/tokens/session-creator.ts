import type { Accounts, KnownAccount } from '../accounts/accounts.ts';
import { findAccount, putSession, storedServer } from '../accounts/edits.ts';
import { identify, identifyToken, keyIdentity, type Identity } from '../accounts/identity.ts';
import { Labels } from '../accounts/labels.ts';
import type { AccountResolver, AskWho, SignInExpectation, Owner } from '../accounts/resolver.ts';
import { missingScopes, tokenFields, type Notice, type Session } from '../accounts/session.ts';
import type { Sessions } from '../accounts/sessions.ts';
import type { Clock } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import type { Emitter } from '../base/emitter.ts';
import { cancelled } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { OAuthClient, type Tokens } from '../oauth/client.ts';
import { parseScopes, without } from '../oauth/scopes.ts';
import type { Server } from '../servers/server.ts';
import { StateStore } from '../store/state-store.ts';
import type { State, StoredAccount } from '../store/state.ts';
import type { OAuthClients } from './clients.ts';
import { mainScopes } from './matching.ts';
import { revokeTokens } from './revocation.ts';
import { TokenSource } from './token-source.ts';

/** The values that are needed to exchange an authorization code. */
export interface Authorization {
  code: string;
  verifier: string;
  redirectUri: string;
  nonce?: string;
}

/** One sign-in. It uses the server's settings as they were when the sign-in started. */
export interface SignInRequest extends SignInExpectation {
  /** The value of `State.timesForgotten` when the sign-in started. */
  timesForgotten?: number;
  /** The id of a session that the new session replaces, regardless of its scopes. */
  replaces?: string;
  /** Shows the progress of a slow request and lets the user cancel it. */
  withProgress?: <T>(work: (signal: AbortSignal) => Promise<T>) => Promise<T>;
}

type Credentials = Pick<Session, 'clientId' | 'keySecret'>;

interface Dependencies {
  store: StateStore;

  sessions: Sessions;
  accounts: Accounts;
  resolver: AccountResolver;
  clients: OAuthClients;
  tokens: TokenSource;
  notices: Emitter<Notice>;
  clock: Clock;
  log: Log;
}

function watched<T>({ withProgress }: SignInRequest, work: (signal?: AbortSignal) => Promise<T>): Promise<T> {
  return withProgress ? withProgress(work) : work();
}

function labelFor(state: State, server: Server, { id, label }: Owner): string {
  const labels = new Labels(state, server.vendor.id);
  if ('chosen' in label) return labels.give({ id, label: label.chosen });
  const last = state.servers[server.id]?.lastLabels[id];
  const isStillOwn = last !== undefined && labels.lastOwner(last) === id;
  return labels.give({ id, label: isStillOwn ? last : labels.firstFree(id, label.proposed) });
}

/**
 * Returns the stored account, and adds it if it is new. An account from another client or token endpoint keeps its id
 * and label but loses its sessions.
 */
function accountAt(state: State, server: Server, owner: Owner, credentials: Credentials): StoredAccount {
  const home = storedServer(state, server);
  const found = findAccount(state, owner.id);
  const label = found?.account.label ?? labelFor(state, server, owner);
  const stays = found?.server === home && found.account.clientId === credentials.clientId;
  const { scopes = [], sessions = {}, identity = undefined } = stays ? found.account : {};
  if (found && found.server !== home) delete found.server.accounts[owner.id];
  delete home.lastLabels[owner.id];
  if (home.signedOutPersonId === owner.id) delete home.signedOutPersonId;
  const { organization } = server;
  const account = { label, ...credentials, organization, identity: owner.identity ?? identity, scopes, sessions };
  home.accounts[owner.id] = account;
  return account;
}

/** Creates and stores a session from an authorization code or an API key. */
export class SessionCreator {
  constructor(private readonly dependencies: Dependencies) {}

  request(server: Server, scopes: readonly string[]): SignInRequest {
    const { loaded, state } = this.dependencies.store;
    const timesForgotten = loaded ? state.timesForgotten : undefined;
    return { server, timesForgotten, scopes: parseScopes([...(server.vendor.requiredScopes ?? []), ...scopes]) };
  }

  /** Signs in with an API key. The key is stored only after the server has accepted it. */
  async withKey(request: SignInRequest, clientId: string, keySecret: string, askWho: AskWho): Promise<Session> {
    const { store, clients, resolver } = this.dependencies;
    await store.load();
    const tokens = await watched(request, async (signal) => {
      const client = clients.create(request.server, { clientId, keySecret }, signal);
      return client.clientCredentials(request.scopes);
    });
    const owner = await resolver.ownerOf(request, keyIdentity(clientId), askWho);
    return this.save(request, tokens, (state) => accountAt(state, request.server, owner, { clientId, keySecret }));
  }

  /**
   * Adds a session to a stored API key. If the key is signed out during the request, the response does not bring it
   * back.
   */
  async withStoredKey(key: KnownAccount, scopes: readonly string[]): Promise<Session> {
    const request = this.request(this.dependencies.accounts.serverOf(key), scopes);
    const client = this.dependencies.clients.create(request.server, key);
    const tokens = await client.clientCredentials(request.scopes);
    return this.save(request, tokens, (state) => findAccount(state, key.id)?.account);
  }

  async withCode(request: SignInRequest, authorization: Authorization, askWho: AskWho): Promise<Session> {
    const { store, accounts, clients, resolver, notices, log } = this.dependencies;
    const { code, verifier, redirectUri, nonce } = authorization;
    const { server } = request;
    await store.reload();
    const { client, tokens } = await watched(request, async (signal) => {
      const client = clients.create(server, undefined, signal);
      const tokens = await client.exchangeCode(code, verifier, redirectUri);
      return { client, tokens };
    });
    let identity: Identity;
    let owner: Owner;
    try {
      identity = await identify({ tokens, server, nonce }, client, log);
      if (!tokens.idToken) await this.identifyEarlierAccounts(server, identity, client);
      owner = await resolver.ownerOf(request, identity, askWho);
    } catch (error) {
      // The sign-in is discarded, so its tokens are revoked. Nobody waits for the server's response.
      if (server.endpoints.revocation) void revokeTokens(client, tokens);
      throw error;
    }
    const before = accounts.get(owner.id);
    const wasSignedIn = before?.hasEnded === false;
    const { clientId } = server;
    const session = await this.save(request, tokens, (state) => accountAt(state, server, owner, { clientId }));
    const hadNoUsableSession = before && (before.hasEnded || !before.server);
    if (hadNoUsableSession && !request.replaces && without(before.scopes, request.scopes).length)
      notices.fire({ kind: 'scopes-lost', session, formerScopes: before.scopes });

    const meantSomeoneElse = request.anotherAccount === 'yes' || (request.anotherAccount && identity.subject);
    const meantOtherAccount = !!identity.subject && !!request.account && request.account.id !== owner.id;
    if (wasSignedIn && (meantSomeoneElse || meantOtherAccount))
      notices.fire({ kind: 'same-account', account: session.account });
    return session;
  }

  /**
   * After `userinfo` has been configured, this identifies the earlier accounts through their own tokens, so that the
   * user is not asked.
   */
  private async identifyEarlierAccounts(server: Server, identity: Identity, client: OAuthClient): Promise<void> {
    const { tokens, resolver, log } = this.dependencies;
    const identifyOne = async (account: KnownAccount) => {
      const [session] = await tokens.get([], account.id);
      if (session) await resolver.noteIdentity(account, server, await identifyToken(session.accessToken, client, log));
    };
    await Promise.allSettled(resolver.unidentifiedBeside(server, identity).map(identifyOne));
  }

  private async save(
    request: SignInRequest,
    tokens: Tokens,
    accountIn: (state: State) => StoredAccount | undefined,
  ): Promise<Session> {
    const { store, sessions, notices, clock, log } = this.dependencies;
    const { server, scopes, replaces, timesForgotten = Infinity } = request;
    const id = randomId();
    const createdAt = clock.wall();
    const fields = { createdAt, firstCreatedAt: createdAt, requested: scopes, ...tokenFields(tokens, scopes) };
    await store.update((state) => {
      if (state.timesForgotten > timesForgotten) throw cancelled();
      const account = accountIn(state);
      if (!account) throw cancelled();

      putSession(account, id, fields, replaces);
      account.scopes = mainScopes(Object.values(account.sessions), server.defaultScopes);
    });
    store.requireOpen();
    const session = sessions.get(id);
    if (!session) throw cancelled();
    log.info(`Signed in to ${server.name} with ${session.keySecret ? 'an API key' : 'the browser'}.`);
    const missing = missingScopes(session, scopes);
    if (missing.length) notices.fire({ kind: 'narrowed', session, missing });
    return session;
  }
}

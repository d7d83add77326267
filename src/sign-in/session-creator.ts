import { identify } from '../accounts/identity.ts';
import type { AccountResolver, AskWho } from '../accounts/resolver.ts';
import type { Clock } from '../base/clock.ts';
import { randomId } from '../base/crypto.ts';
import { cancelled, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import type { Tokens } from '../oauth/client.ts';
import { claimsOf } from '../oauth/jwt.ts';
import { parseScopes } from '../oauth/scopes.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import type { OAuthClients } from '../sessions/clients.ts';
import type { ServerRecords } from '../sessions/server-records.ts';
import { type Account, type Session, tokenFields } from '../sessions/session.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { Authorization } from './attempt.ts';
import type { SignInRequest } from './request.ts';

function send<T>({ withProgress }: SignInRequest, work: (signal?: AbortSignal) => Promise<T>): Promise<T> {
  return withProgress ? withProgress(work) : work();
}

/** From a code or an API key to a stored session. */
export class SessionCreator {
  constructor(
    private readonly config: ServerConfig,
    private readonly servers: ServerRecords,
    private readonly sessions: Sessions,
    private readonly resolver: AccountResolver,
    private readonly clients: OAuthClients,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /**
   * A request to a server, by default the one in the settings.
   * An account signs in again to its own organization, whichever one is in the settings now.
   */
  request(
    scopes: readonly string[],
    account?: Account,
    organization?: string,
    server = this.config.server,
  ): SignInRequest {
    const { vendor } = server;
    organization ??= this.sessions.visible.find((each) => each.account.id === account?.id)?.organization;
    return {
      server: { ...server, organization: organization ?? server.organization },
      account,
      timesForgotten: this.sessions.timesForgotten,
      scopes: parseScopes([...(vendor.requiredScopes ?? []), ...scopes]),
    };
  }

  async needsLoginPage(request: SignInRequest): Promise<boolean> {
    await this.sessions.list();
    return this.resolver.needsLoginPage(request);
  }

  /** The key is stored only once the server has accepted it. */
  async withKey(request: SignInRequest, clientId: string, keySecret: string): Promise<Session> {
    const { server, scopes } = request;
    await this.sessions.list();
    const tokens = await send(request, async (signal) =>
      (await this.clients.create(server, { clientId, keySecret }, signal)).clientCredentials(scopes),
    );
    const account = await this.resolver.forKey(server, clientId);
    return this.store(request, this.build(request, tokens, { account, clientId, keySecret, identified: true }));
  }

  async withCode(
    request: SignInRequest,
    { code, verifier, redirectUri, nonce }: Authorization,
    askWho: AskWho,
  ): Promise<Session> {
    const { server } = request;
    await this.sessions.list();
    const { tokens, identity } = await send(request, async (signal) => {
      const client = await this.clients.create(server, undefined, signal);
      const tokens = await client.exchangeCode(code, verifier, redirectUri);
      if (nonce && (claimsOf(tokens.idToken).nonce ?? nonce) !== nonce) {
        throw new Failure(
          'callback',
          `${server.name} sent the ID token of another sign-in (its nonce differs). Sign in again.`,
        );
      }
      return { tokens, identity: await identify(tokens, client, this.log) };
    });
    const person = await this.resolver.forPerson(request, identity, askWho);
    const session = this.build(request, tokens, { ...person, clientId: server.clientId });
    this.resolver.reportIfUnchanged(request, session);
    return this.store(request, session);
  }

  private build(
    { server, scopes }: SignInRequest,
    tokens: Tokens,
    owner: Pick<Session, 'account' | 'clientId' | 'keySecret' | 'identified'>,
  ): Session {
    return {
      id: randomId(),
      ...owner,
      serverId: server.id,
      movedFrom: this.sessions.all.find(({ account }) => account.id === owner.account.id)?.movedFrom,
      organization: server.organization,
      createdAt: this.clock.wall(),
      requested: scopes,
      ...tokenFields(tokens, server, scopes),
    };
  }

  private async store(
    { server, replaces, timesForgotten = Infinity }: SignInRequest,
    session: Session,
  ): Promise<Session> {
    if ((this.sessions.timesForgotten ?? 0) > timesForgotten) throw cancelled();
    await this.servers.noteSuccess(server, !!session.keySecret);
    const stored = await this.sessions.add(session, replaces);
    this.log.info(`Signed in to ${this.config.vendor.label} with ${session.keySecret ? 'an API key' : 'the browser'}.`);
    return stored;
  }
}

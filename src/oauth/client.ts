import * as oauth from 'oauth4webapi';
import { jitter, sleep, type Stamp, stamp } from '../base/clock.ts';
import { asFailure, type Failure, isFailure } from '../base/failure.ts';
import { formEscape } from '../base/text.ts';
import { type Network, type Reply, send } from './http.ts';
import { fieldsOf, readTokenReply, replyFailure, type TokenReply } from './reply.ts';
import type { Credentials, OAuthServer } from './oauth-server.ts';

/** For a grant with all its retries. It leaves room under the 15 s in which a consumer's call settles. */
const GRANT_MS = 12_000;
/** For requests whose failure is harmless. */
const ERRAND_MS = 5_000;
const RETRY_DELAYS_MS = [300, 900];
const SECRET_PARAMETERS = ['code', 'code_verifier', 'refresh_token'];

export interface Tokens extends TokenReply {
  /** When the request left: the token cannot be older than that. */
  issued: Stamp;
}

type Call = (
  server: oauth.AuthorizationServer,
  client: oauth.Client,
  authenticate: oauth.ClientAuth,
  options: oauth.TokenEndpointRequestOptions,
) => Promise<Response>;

/** RFC 6749 2.3.1. The library's own also escapes `-`, `_` and `.`, which breaks servers that do not unescape. */
function basic({ id, secret = '' }: Credentials): string {
  return btoa(`${formEscape(id)}:${formEscape(secret)}`);
}

/** The requests that one client makes of one server. */
export class OAuthClient {
  constructor(
    private readonly network: Network,
    private readonly server: OAuthServer,
    private readonly credentials: Credentials,
  ) {}

  exchangeCode(code: string, verifier: string, redirectUri: string): Promise<Tokens> {
    return this.grant('authorization_code', { code, redirect_uri: redirectUri, code_verifier: verifier });
  }

  refresh(refreshToken: string): Promise<Tokens> {
    return this.grant('refresh_token', { refresh_token: refreshToken });
  }

  clientCredentials(scopes: readonly string[]): Promise<Tokens> {
    return this.grant('client_credentials', scopes.length ? { scope: scopes.join(' ') } : {});
  }

  /** Resolves with the HTTP status. */
  async revoke(token: string, hint: 'access_token' | 'refresh_token'): Promise<number> {
    const additionalParameters = { token_type_hint: hint };
    const reply = await this.post('form', ERRAND_MS, (server, client, authenticate, options) =>
      oauth.revocationRequest(server, client, authenticate, token, { ...options, additionalParameters }),
    );
    return reply.status;
  }

  /** What userinfo or token info says about a token; empty where the server has neither. */
  async describe(accessToken: string): Promise<Record<string, unknown>> {
    const { endpoints, userinfoStyle } = this.server;
    if (!endpoints.userinfo) return {};
    const reply = await send(
      this.network,
      this.server,
      endpoints.userinfo,
      userinfoStyle === 'tokeninfo'
        ? {
            method: 'POST',
            headers: { 'content-type': 'application/x-www-form-urlencoded' },
            body: new URLSearchParams({ access_token: accessToken }).toString(),
          }
        : { method: 'GET', headers: { authorization: `Bearer ${accessToken}` } },
      ERRAND_MS,
    );
    return reply.status === 200 ? fieldsOf(reply) : {};
  }

  /** Offers the token endpoint a made-up code, once, and gives its way of saying no. */
  async probe(): Promise<Failure> {
    const grant = 'authorization_code';
    const sent = { grant, withSecret: false, secrets: [] };
    return this.requestToken(grant, { code: 'connection-check' }, GRANT_MS).then(
      (reply) => replyFailure(reply, this.server, sent),
      asFailure,
    );
  }

  private async grant(grant: string, parameters: Record<string, string>): Promise<Tokens> {
    const { clock, log } = this.network;
    const { secret } = this.credentials;
    const secrets = SECRET_PARAMETERS.flatMap((name) => parameters[name] ?? []);
    if (secret) secrets.push(secret, basic(this.credentials));
    const deadline = clock.steady() + GRANT_MS;
    for (let tries = 0; ; tries++) {
      const issued = stamp(clock);
      try {
        const reply = await this.requestToken(grant, parameters, deadline - issued.steady);
        return { ...(await readTokenReply(reply, this.server, { grant, withSecret: !!secret, secrets })), issued };
      } catch (error) {
        const delay = RETRY_DELAYS_MS[tries];
        if (delay === undefined || !isFailure(error, 'network', 'unavailable')) throw asFailure(error);
        const wait = error.retryAfterMs + jitter(clock, delay);
        // A try that is cut short can lose a rotated token, so none starts without time to finish.
        if (clock.steady() + wait + ERRAND_MS > deadline) throw error;
        log.debug(`Trying again in ${Math.round(wait)} ms: ${error.message}`);
        await sleep(clock, wait);
      }
    }
  }

  private requestToken(grant: string, parameters: Record<string, string>, ms: number): Promise<Reply> {
    return this.post(this.server.requestEncoding, ms, (server, client, authenticate, options) =>
      oauth.genericTokenEndpointRequest(server, client, authenticate, grant, parameters, options),
    );
  }

  /** Has the library build a request, and sends it by this extension's HTTP rules. */
  private async post(encoding: OAuthServer['requestEncoding'], ms: number, call: Call): Promise<Reply> {
    const { token, revocation } = this.server.endpoints;
    let reply!: Reply;
    await call(
      { issuer: token, token_endpoint: token, revocation_endpoint: revocation },
      { client_id: this.credentials.id },
      this.authentication(),
      {
        // Addresses were checked when the settings were read: HTTP is loopback only.
        [oauth.allowInsecureRequests]: true,
        [oauth.customFetch]: async (url, { method, headers, body }) => {
          const request =
            encoding === 'json'
              ? {
                  headers: { ...headers, 'content-type': 'application/json' },
                  body: JSON.stringify(Object.fromEntries(body)),
                }
              : { headers, body: body.toString() };
          reply = await send(this.network, this.server, url, { method, ...request }, ms);
          return new Response();
        },
      },
    );
    return reply;
  }

  private authentication(): oauth.ClientAuth {
    const { secret } = this.credentials;
    if (!secret) return oauth.None();
    if (this.server.clientAuthentication === 'body') return oauth.ClientSecretPost(secret);
    return (_server, _client, _body, headers) => headers.set('authorization', `Basic ${basic(this.credentials)}`);
  }
}

import * as oauth from 'oauth4webapi';
import { jitter, retry, type Timestamp, timestamp } from '../base/clock.ts';
import { meaningOf } from '../base/failure-table.ts';
import { asFailure, Failure, isFailure } from '../base/failure.ts';
import { asText, formEscape } from '../base/text.ts';
import type { Network } from '../http/network.ts';
import { send } from '../http/request.ts';
import type { ClientCredentials, OAuthServer, SecretPlacement } from './oauth-server.ts';
import { notOAuthFailure, failureOfErrorResponse, type TokenRequest } from './error-response.ts';
import { parseScopes } from './scopes.ts';
import { fieldsOf, toStandardResponse } from './token-response.ts';

/**
 * The timeout of a token request. It is much longer than any caller waits, because a late response may contain the only
 * valid refresh token.
 */
export const GRANT_MS = 60_000;
const PROBE_MS = 12_000;
/** The timeout for revocation and userinfo requests, whose failure is harmless. */
const SHORT_MS = 5_000;
/** A retry must start within this time, because a later one would finish after the caller has given up. */
const RETRY_WITHIN_MS = 7_000;
const RETRY_DELAYS_MS = [300, 900];
const MADE_UP_CODE = 'connection-check';
const SECRET_PARAMETERS = ['code', 'code_verifier', 'refresh_token'];
/** The URLs were validated when the settings were read, and HTTP is only allowed for loopback addresses. */
const ALLOW_HTTP = { [oauth.allowInsecureRequests]: true };

export interface Tokens {
  accessToken: string;
  refreshToken?: string;
  idToken?: string;
  /** The access token's lifetime. It is absent if the server did not state one. */
  lifetimeMs?: number;
  /** The granted scopes. The list is empty if the server did not state them. */
  scopes: string[];
  /** The time at which the request was sent. The token cannot be older than that. */
  issued: Timestamp;
  /** The part of the request in which the server accepted the client secret, if the client has one. */
  secretPlacement?: SecretPlacement;
}

export interface ClientOptions {
  /** Remembers which secret placement to try first. It is updated when the server accepts only the other placement. */
  memory?: { secretPlacement?: SecretPlacement };
  timeoutMs?: number;
  signal?: AbortSignal;
}

/**
 * Builds the Basic header of RFC 6749, section 2.3.1. The library's version also escapes `-`, `_` and `.`, which breaks
 * servers that do not unescape them.
 */
function basic({ id, secret = '' }: ClientCredentials): string {
  return btoa(`${formEscape(id)}:${formEscape(secret)}`);
}

function blamesClient(error: unknown): boolean {
  return isFailure(error, 'client', 'key', 'key-grant', 'ambiguous', 'gateway');
}

/** Sends the OAuth requests of one client to one server. */
export class OAuthClient {
  private readonly metadata: oauth.AuthorizationServer;
  private readonly client: oauth.Client;

  constructor(
    private readonly network: Network,
    private readonly server: OAuthServer,
    private readonly credentials: ClientCredentials,
    private readonly options: ClientOptions = {},
  ) {
    const { token, revocation } = server.endpoints;
    this.metadata = { issuer: token, token_endpoint: token, revocation_endpoint: revocation };
    this.client = { client_id: credentials.id };
  }

  exchangeCode(code: string, verifier: string, redirectUri: string): Promise<Tokens> {
    return this.grant('authorization_code', { code, redirect_uri: redirectUri, code_verifier: verifier });
  }

  refresh(refreshToken: string): Promise<Tokens> {
    return this.grant('refresh_token', { refresh_token: refreshToken });
  }

  clientCredentials(scopes: readonly string[]): Promise<Tokens> {
    return this.grant('client_credentials', scopes.length ? { scope: scopes.join(' ') } : {});
  }

  /**
   * Tests the token endpoint with an invented authorization code, which a working endpoint rejects. Resolves to false
   * if the endpoint rejects the client instead, with either secret placement. Rejects if no token endpoint responds.
   */
  async probe(redirectUri: string): Promise<boolean> {
    const parameters = {
      code: MADE_UP_CODE,
      redirect_uri: redirectUri,
      code_verifier: oauth.generateRandomCodeVerifier(),
    };
    for (const placement of this.placements()) {
      try {
        await this.request('authorization_code', parameters, placement, this.options.timeoutMs ?? PROBE_MS);
        return true;
      } catch (error) {
        const failure = asFailure(error);
        if (meaningOf(failure).state === 'unreachable') throw failure;
        if (failure.kind !== 'client') return true;
      }
    }
    return false;
  }

  /** Revokes a token. Rejects if the token may still be valid afterwards. */
  async revoke(token: string, hint: 'access_token' | 'refresh_token'): Promise<void> {
    const { network, server } = this;
    if (!server.endpoints.revocation)
      throw new Failure('settings', `The revocation endpoint of ${server.name} is not trusted.`);
    await oauth.revocationRequest(this.metadata, this.client, this.authentication(this.placements()[0]), token, {
      ...ALLOW_HTTP,
      additionalParameters: { token_type_hint: hint },
      [oauth.customFetch]: async (url, { method, headers, body }) => {
        const response = await send(network, server, url, { method, headers, body: body.toString() }, SHORT_MS);
        const alreadyDead =
          response.status === 400 && /^invalid_(token|grant)$/.test(String(fieldsOf(response)?.error));
        if (response.status < 300 || alreadyDead) return new Response();
        throw new Failure('refused', `${server.name} did not revoke it (HTTP ${response.status}).`);
      },
    });
  }

  /**
   * Returns what the userinfo or token info endpoint reports about a token. The result is empty if the server has
   * neither endpoint.
   */
  async describe(accessToken: string): Promise<Record<string, unknown>> {
    const { endpoints, userinfoStyle } = this.server;
    if (!endpoints.userinfo) return {};
    const response = await send(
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
      SHORT_MS,
    );
    return (response.status === 200 && fieldsOf(response)) || {};
  }

  /**
   * Requests a token. If the error response may be about the client, it retries once with the other secret placement.
   */
  private async grant(grant: string, parameters: Record<string, string>): Promise<Tokens> {
    const [first, second] = this.placements();
    try {
      return await this.requestWithRetries(grant, parameters, first);
    } catch (error) {
      if (!second || !blamesClient(error)) throw error;
      return this.grantWithOtherPlacement(grant, parameters, second, asFailure(error));
    }
  }

  private async grantWithOtherPlacement(
    grant: string,
    parameters: Record<string, string>,
    placement: SecretPlacement,
    firstRejection: Failure,
  ): Promise<Tokens> {
    const { memory = {} } = this.options;
    const outcome = await this.requestWithRetries(grant, parameters, placement).catch(asFailure);
    if (!(outcome instanceof Failure)) {
      memory.secretPlacement = placement;
      return outcome;
    }
    const gotPastTheClient = ['grant', 'key-grant', 'scope', 'refused'].includes(outcome.kind);
    if (!gotPastTheClient) throw firstRejection;
    const ambiguous = firstRejection.as('ambiguous');
    // A server that ignored the secret in this placement can also respond with invalid_grant, so this error never ends
    // a session.
    if (grant === 'refresh_token') throw ambiguous;
    // The first attempt may have consumed the code. The next sign-in starts with the placement that got further.
    memory.secretPlacement = placement;
    throw isFailure(outcome, 'key-grant', 'scope') ? outcome : ambiguous;
  }

  private async requestWithRetries(
    grant: string,
    parameters: Record<string, string>,
    placement: SecretPlacement,
  ): Promise<Tokens> {
    const { clock, log } = this.network;
    const lastStart = clock.steady() + RETRY_WITHIN_MS;
    const isExchange = grant === 'authorization_code';
    let outage: Failure | undefined;
    const pauseAfter = (error: unknown, failures: number) => {
      const delay = RETRY_DELAYS_MS[failures - 1];
      if (!delay || !isFailure(error, 'network', 'hang-up', 'unavailable')) return undefined;
      // An authorization code works only once, so it is sent again only if it was never sent or the server reported an
      // outage.
      if (isExchange && !error.unsent && error.kind !== 'unavailable') return undefined;
      if (!error.unsent) outage = error;
      const pause = error.retryAfterMs + jitter(clock, delay);
      if (clock.steady() + pause > lastStart) return undefined;
      log.debug(`Trying again in ${Math.round(pause)} ms: ${error.message}`);
      return pause;
    };
    const { timeoutMs = GRANT_MS } = this.options;
    try {
      return await retry(clock, () => this.request(grant, parameters, placement, timeoutMs), pauseAfter);
    } catch (error) {
      // Report the earlier outage instead of this error, because the attempt that failed may have consumed the code.
      throw isExchange && outage && isFailure(error, 'grant') ? outage : error;
    }
  }

  private async request(
    grant: string,
    parameters: Record<string, string>,
    placement: SecretPlacement,
    ms: number,
  ): Promise<Tokens> {
    const { network, server, metadata, client, credentials } = this;
    const issued = timestamp(network.clock);
    const json = server.requestEncoding === 'json';
    try {
      const response = await oauth.genericTokenEndpointRequest(
        metadata,
        client,
        this.authentication(placement),
        grant,
        parameters,
        {
          ...ALLOW_HTTP,
          [oauth.customFetch]: async (url, { method, headers, body }) => {
            const request = {
              method,
              headers: json ? { ...headers, 'content-type': 'application/json' } : headers,
              body: json ? JSON.stringify(Object.fromEntries(body)) : body.toString(),
              signal: this.options.signal,
            };
            return toStandardResponse(await send(network, server, url, request, ms), server);
          },
        },
      );
      const tokens = await oauth.processGenericTokenEndpointResponse(metadata, client, response);
      return {
        accessToken: tokens.access_token,
        refreshToken: tokens.refresh_token,
        idToken: asText(tokens.unverified_id_token),
        lifetimeMs: tokens.expires_in === undefined ? undefined : tokens.expires_in * 1000,
        scopes: parseScopes(tokens.scope ?? ''),
        issued,
        secretPlacement: credentials.secret ? placement : undefined,
      };
    } catch (error) {
      const secrets = SECRET_PARAMETERS.flatMap((name) => parameters[name] ?? []);
      if (credentials.secret) secrets.push(credentials.secret, basic(credentials));
      throw this.explain(error, { grant, credentials, secrets }, parameters.code === MADE_UP_CODE);
    }
  }

  private explain(error: unknown, sent: TokenRequest, isProbe: boolean): Failure {
    if (error instanceof oauth.ResponseBodyError) {
      const errorResponse = {
        error: error.error,
        description: error.error_description,
        status: Number(error.cause.http_status),
      };
      const notOAuth = isProbe ? notOAuthFailure(errorResponse, this.server, sent) : undefined;
      return notOAuth ?? failureOfErrorResponse(errorResponse, this.server, sent);
    }
    return asFailure(error);
  }

  private placements(): readonly [SecretPlacement, ...SecretPlacement[]] {
    const [first, second] = this.server.secretPlacements;
    if (!second || !this.credentials.secret) return [first];
    return this.options.memory?.secretPlacement === second ? [second, first] : [first, second];
  }

  private authentication(placement: SecretPlacement): oauth.ClientAuth {
    const { secret } = this.credentials;
    if (!secret) return oauth.None();
    if (placement === 'body') return oauth.ClientSecretPost(secret);
    return (_server, _client, _body, headers) => headers.set('authorization', `Basic ${basic(this.credentials)}`);
  }
}

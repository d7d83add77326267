import type { Credential } from '../api/credential.ts';
import type { RefusingApis } from '../api/refresh-limit.ts';
import type { Network } from '../http/network.ts';
import { spelledAsRequested } from '../oauth/scopes.ts';
import type { Server } from '../servers/server.ts';
import { expiredOnArrival, isDue, timeLeft, type TokenState } from '../sessions/freshness.ts';
import type { Key } from './environment.ts';
import type { CachedToken, TokenCache } from './token-cache.ts';

const REQUEST_MS = 30_000;
/** While the old token is still valid, a slow server is not worth waiting for. */
const EARLY_REQUEST_MS = 5_000;

export interface KeyAccount {
  name: string;
  key: Key;
  server: Server;
  scopes: string[];
}

/** An API key from the environment, as a source of tokens. */
export class KeyCredential implements Credential {
  readonly name: string;

  constructor(
    private readonly account: KeyAccount,
    private readonly cache: TokenCache,
    private readonly network: Network,
  ) {
    this.name = account.name;
  }

  server(): Server {
    return this.account.server;
  }

  async token(): Promise<string> {
    return (await this.live()).accessToken;
  }

  async replace(refusedToken: string): Promise<void> {
    await this.renew(({ accessToken }) => accessToken !== refusedToken, REQUEST_MS);
  }

  async withRefusingApis<T>(use: (apis: RefusingApis) => T): Promise<T> {
    // Nearly every call changes nothing, and so needs no lock.
    const before = this.cache.known?.refusingApis ?? {};
    const tried = structuredClone(before);
    const result = use(tried);
    if (JSON.stringify(tried) === JSON.stringify(before)) return result;
    return this.cache.withLock(async (newest) => {
      const refusingApis = structuredClone(newest?.refusingApis ?? {});
      const lockedResult = use(refusingApis);
      if (newest) await this.cache.write({ ...newest, refusingApis });
      return lockedResult;
    });
  }

  /** The token that is cached, fresh or not. It sends no request. */
  stored(): Promise<CachedToken | undefined> {
    return this.cache.read();
  }

  stateOf(token: CachedToken): TokenState {
    return { ...token, keySecret: this.account.key.secret };
  }

  /** The cached token, or a new one if that is due. If getting one fails, a token that is still valid is served. */
  async live(): Promise<CachedToken> {
    const { clock } = this.network;
    const isFresh = (token: CachedToken) => !isDue(this.stateOf(token), clock);
    const isValid = (token: CachedToken) => timeLeft(this.stateOf(token), clock) > 0;
    const cached = await this.cache.read();
    if (cached && isFresh(cached)) return cached;
    try {
      return await this.renew(isFresh, cached && isValid(cached) ? EARLY_REQUEST_MS : REQUEST_MS);
    } catch (error) {
      if (cached && isValid(cached)) return cached;
      throw error;
    }
  }

  /** Requests a token, unless another process has meanwhile stored one that will do. */
  renew(willDo: (token: CachedToken) => boolean, timeoutMs = REQUEST_MS): Promise<CachedToken> {
    return this.cache.withLock(async (newest) => {
      if (newest && willDo(newest) && timeLeft(this.stateOf(newest), this.network.clock) > 0) return newest;
      const token = await this.request(newest, timeoutMs);
      await this.cache.write(token);
      return token;
    });
  }

  private async request(previous: CachedToken | undefined, timeoutMs: number): Promise<CachedToken> {
    const { key, server, scopes } = this.account;
    const { OAuthClient } = await import('../oauth/client.ts');
    const memory = { secretPlacement: previous?.secretPlacement };
    const tokens = await new OAuthClient(this.network, server, key, { memory, timeoutMs }).clientCredentials(scopes);
    const { accessToken, issued, lifetimeMs, secretPlacement } = tokens;
    const granted = tokens.scopes.length ? spelledAsRequested(tokens.scopes, scopes) : scopes;
    const token = {
      accessToken,
      issued,
      lifetimeMs,
      secretPlacement,
      granted,
      refusingApis: previous?.refusingApis ?? {},
    };
    if (timeLeft(this.stateOf(token), this.network.clock) === 0) throw expiredOnArrival(server.name);
    return token;
  }
}

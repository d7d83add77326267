import type { Renewal, ScriptAccount, ScriptToken } from '../../bridge/backend/account-source.ts';
import { failureError, notSentError } from '../../core/api/command-error.ts';
import type { RefusingApis } from '../../core/api/refresh-limit.ts';
import { PATIENCE_MS, SILENCE_MS } from '../../core/api/request.ts';
import { sleep } from '../../core/base/clock.ts';
import { asFailure, Failure } from '../../core/base/failure.ts';
import { foldCase } from '../../core/base/text.ts';
import type { Network } from '../../core/http/network.ts';
import { loadClientCode } from '../../core/oauth/load-client.ts';
import { spelledAsRequested, without } from '../../core/oauth/scopes.ts';
import type { Server } from '../../core/servers/server.ts';
import { expiredOnArrival, isDue, isExpired } from '../../core/tokens/freshness.ts';
import { type ApiKey, KEYS } from '../environment.ts';
import { type CachedToken, type SharedFolder, TokenCache } from './token-cache.ts';

/** While the old token is still valid, a slow server is not worth waiting for. */
const EARLY_REQUEST_MS = 5_000;
const MAX_BACKOFF_MS = 3_600_000;

export interface KeyEntry {
  label: string;
  /** The name of a single key. Nothing but the cache ties it to the key. */
  givenName?: string;
  /** The Key ID. */
  id: string;
  readOnly: boolean;
  server: Server;
  /** Throws if the secret is missing. Only the account that a call uses is asked for it. */
  readKey: () => Promise<ApiKey>;
  /** Where the key is, for a message. */
  place: string;
}

/** An API key of the environment, with a token that processes share. */
export class KeyAccount implements ScriptAccount {
  readonly id: string;
  readonly label: string;
  readonly providerId: string;
  readonly readOnly: boolean;
  readonly mustBeNamed = false;
  readonly refusalHint?: string;
  private cache?: TokenCache;

  constructor(
    private readonly entry: KeyEntry,
    private readonly network: Network,
    private readonly shared: SharedFolder | undefined,
  ) {
    this.id = entry.label;
    this.label = entry.label;
    this.providerId = entry.server.vendor.id;
    this.readOnly = entry.readOnly;
    if (!shared)
      this.refusalHint =
        "No folder for the token can be written, so calls that run at once may revoke each other's tokens. Give the job a HOME that it can write.";
  }

  server(): Server {
    return this.entry.server;
  }

  secret(): string | undefined {
    return this.cache?.key.secret;
  }

  async stored(scopes: string[]): Promise<{ token?: ScriptToken; problem?: unknown }> {
    try {
      const cache = await this.cacheFor(scopes);
      return { token: this.underOwnName(await cache.read()) };
    } catch (problem) {
      return { problem };
    }
  }

  lacksScopes(scopes: string[]): boolean {
    return without(scopes, this.entry.server.defaultScopes).length > 0;
  }

  /** The cached token, or a new one if that is due. If getting one fails, a token that is still valid is served. */
  async live(scopes: string[], renewal: Renewal): Promise<ScriptToken> {
    const { clock } = this.network;
    const { replaces } = renewal;
    const cache = await this.cacheFor(scopes);
    const willDo = (token: ScriptToken) => !isDue(token, clock) && token.issued.steady !== replaces?.issued.steady;
    const cached = this.underOwnName(await cache.read());
    const { givenName } = this.entry;
    const needsName = givenName !== undefined && cached?.givenName === undefined;
    if (cached && willDo(cached) && !needsName) return cached;

    const fallback = () => (cached && !replaces && !isExpired(cached, clock) ? cached : undefined);
    const silenceMs = fallback() && !renewal.atOnce ? EARLY_REQUEST_MS : renewal.silenceMs;
    const askedAt = clock.wall();
    try {
      // Another process may have got a token, or failed to, while this one waited for the lock.
      return await cache.withLock(async (newest) => {
        this.underOwnName(newest);
        if (newest && willDo(newest)) {
          if (needsName) await cache.write({ ...newest, givenName });
          return newest;
        }
        await this.keepToBackoff(cache, askedAt, { ...renewal, silenceMs });
        return this.request(cache, silenceMs);
      });
    } catch (error) {
      const valid = fallback();
      if (valid && error instanceof Failure) return valid;
      throw this.explain(error);
    }
  }

  async withRefusingApis<T>(scopes: string[], use: (apis: RefusingApis) => T): Promise<T> {
    const cache = await this.cacheFor(scopes);
    // Nearly every call changes nothing. So `use` is first tried on a copy, which needs no lock.
    const before = JSON.stringify(cache.known?.refusingApis ?? {});
    const copy = JSON.parse(before) as RefusingApis;
    const tried = use(copy);
    if (JSON.stringify(copy) === before) return tried;

    return cache.withLock(async (newest) => {
      const result = use(newest?.refusingApis ?? {});
      if (newest) await cache.write(newest);
      return result;
    });
  }

  /** A loop that changes the name and not the key would act as one customer under the name of each. */
  private underOwnName(token: CachedToken | undefined): CachedToken | undefined {
    const { givenName } = this.entry;
    if (!givenName || !token?.givenName || isExpired(token, this.network.clock)) return token;
    if (foldCase(givenName) === foldCase(token.givenName)) return token;
    const problem = `The key in the environment was just used as "${token.givenName}", so it is not that of "${givenName}".`;
    const fix = `For several customers, use ${KEYS}. If you only renamed the key, delete the folder ${this.shared?.path}.`;
    throw notSentError(`${problem} ${fix}`);
  }

  /** A process makes one call, so it has one set of scopes. */
  private async cacheFor(scopes: string[]): Promise<TokenCache> {
    const { server, readKey } = this.entry;
    this.cache ??= new TokenCache(this.shared, {
      serverId: server.id,
      key: await readKey(),
      scopes: scopes.length ? scopes : server.defaultScopes,
    });
    return this.cache;
  }

  /** Shares a failure that came during this call's wait, and obeys a `Retry-After` that any process was given. */
  private async keepToBackoff(
    cache: TokenCache,
    askedAt: number,
    { atOnce, silenceMs = PATIENCE_MS }: Renewal,
  ): Promise<void> {
    const { clock } = this.network;
    const last = await cache.lastFailure();
    if (!last || last.at > clock.wall()) return;
    const leftMs = atOnce ? 0 : last.at + Math.min(last.retryAfterMs, MAX_BACKOFF_MS) - clock.wall();
    if (last.at >= askedAt || leftMs > silenceMs) throw new Failure(last.kind, last.message, Math.max(0, leftMs));
    if (leftMs > 0) await sleep(clock, leftMs);
  }

  private async request(cache: TokenCache, silenceMs: number | undefined): Promise<ScriptToken> {
    const { network } = this;
    const { server } = this.entry;
    const { key, scopes, known: previous } = cache;
    const { OAuthClient } = await loadClientCode();
    const memory = { secretPlacement: previous?.secretPlacement };
    const options = { memory, timeoutMs: silenceMs ?? SILENCE_MS, patienceMs: silenceMs ?? PATIENCE_MS };
    const tokens = await new OAuthClient(network, server, key, options)
      .clientCredentials(scopes)
      .catch(async (error: unknown) => {
        const { kind, message, retryAfterMs } = asFailure(error);
        await cache.noteFailure({ kind, message, retryAfterMs, at: network.clock.wall() });
        throw error;
      });
    const { accessToken, issued, lifetimeMs, secretPlacement } = tokens;
    const granted = tokens.scopes.length ? spelledAsRequested(tokens.scopes, scopes) : scopes;
    const refusingApis = previous?.refusingApis ?? {};
    const givenName =
      this.entry.givenName ?? (previous && !isExpired(previous, network.clock) ? previous.givenName : undefined);
    const token = {
      accessToken,
      issued,
      lifetimeMs,
      secretPlacement,
      granted,
      refusingApis,
      givenName,
      keySecret: key.secret,
    };
    if (isExpired(token, network.clock)) throw expiredOnArrival(server.name);
    await cache.write(token);
    return token;
  }

  private explain(error: unknown): unknown {
    if (!(error instanceof Failure)) return error;
    const { kind, message, retryAfterMs } = error;
    if (kind === 'key') return new Failure(kind, `${message} ${this.entry.place}`);
    if (kind === 'scope') return failureError(message);
    const wait = `It asks to wait ${Math.ceil(retryAfterMs / 1000)} s, which "applixure token --refresh" skips.`;
    return retryAfterMs ? new Failure(kind, `${message} ${wait}`) : error;
  }
}

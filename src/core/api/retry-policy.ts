// Decides whether a request may be retried. No other module makes that decision. A write that may have reached the
// server is never retried.
import { jitter, type Clock } from '../base/clock.ts';
import { isFailure, type Failure } from '../base/failure.ts';
import { retryAfterMs } from '../http/headers.ts';
import { claimRefresh, noteNewTokenRejected, noteTokenAccepted, type Route } from './refresh-limit.ts';
import { IDLE_TIMEOUT_MS, type ApiOptions } from './request.ts';
import { isSafeWithoutToken, locationOf, staysWithApi, type ApiResponse } from './response.ts';
import type { Credential } from './send.ts';

const MAX_RETRIES = 3;
const MAX_REDIRECTS = 5;
/** A 429 means that the server has not acted, so even a write is retried. After a 503, it may have. */
export function isRetriedStatus(status: number, writes: boolean): boolean {
  return status === 429 || (status === 503 && !writes);
}

interface SentRequest {
  writes: boolean;
  /** The token that was sent. It is undefined after a redirect that left the API. */
  token?: string;
  route: Route;
}

export type NextStep =
  | { action: 'replace token' }
  | { action: 'send again' }
  | { action: 'follow'; url: URL; withToken: boolean }
  | { action: 'wait'; ms: number };

/** Counts the attempts of one request, and decides after each attempt what to do next. */
export class RetryPolicy {
  /** Explains why a 401 response is final. */
  unauthorizedAdvice?: string;
  private hasReconnected = false;
  private refusals = 0;
  private retries = 0;
  private redirects = 0;

  constructor(
    private readonly options: ApiOptions,
    private readonly credential: Credential,
    private readonly clock: Clock,
  ) {}

  /**
   * Allows one more attempt after a reset, because a server can close a keep-alive connection just as it is being
   * reused.
   */
  shouldReconnect(writes: boolean, failure: Failure): boolean {
    const droppedAfterSending = isFailure(failure, 'network', 'hang-up') && !failure.unsent;
    if (!droppedAfterSending || this.hasReconnected || writes) return false;
    this.hasReconnected = true;
    return true;
  }

  /** Returns the next step after a response, or undefined if the response is final. */
  async after(result: ApiResponse, { writes, token, route }: SentRequest): Promise<NextStep | undefined> {
    const { status, headers } = result.response;
    // A server that rejects the token has not acted on the request, so even a write can be retried.
    if (token && status === 401) return this.afterUnauthorized(result, token, route);
    this.refusals = 0;
    if (token) await this.credential.withRejectingApis((apis) => noteTokenAccepted(apis, route));

    const location = locationOf(result);
    // After a 303 in response to a write, the next request is a GET for the result and not a retry of the write.
    const mayFollow = !writes || (status === 303 && this.options.location);
    if (location && mayFollow) return this.follow(result, location);

    if (!isRetriedStatus(status, writes) || this.retries >= MAX_RETRIES) return undefined;
    const askedMs = retryAfterMs(headers);
    if (askedMs > (this.options.idleTimeoutMs ?? IDLE_TIMEOUT_MS)) return undefined;
    const ms = askedMs || jitter(this.clock, 500 * 2 ** this.retries);
    this.retries++;
    return { action: 'wait', ms };
  }

  private async afterUnauthorized({ url }: ApiResponse, token: string, route: Route): Promise<NextStep | undefined> {
    const { credential, clock } = this;
    this.refusals++;
    const hint = credential.unauthorizedHint ?? 'Check with "applixure status" that this API belongs to that server.';
    this.unauthorizedAdvice = `The API rejected a new token too. ${hint}`;
    // If another call's refresh has revoked this token, the 401 says nothing about the API.
    const isOutdated = (await credential.token(url, true)) !== token;
    if (isOutdated) return this.refusals <= MAX_RETRIES ? { action: 'send again' } : undefined;

    const wasNewToken = this.refusals > 1;
    if (wasNewToken) {
      await credential.withRejectingApis((apis) => noteNewTokenRejected(apis, route, clock.wall()));
      return undefined;
    }
    const mayRefresh = await credential.withRejectingApis((apis) => claimRefresh(apis, route, clock.wall()));
    if (mayRefresh) return { action: 'replace token' };
    this.unauthorizedAdvice = `The API has recently rejected new tokens, so none was requested this time. ${hint}`;
    return undefined;
  }

  private follow(result: ApiResponse, url: URL): NextStep | undefined {
    const withToken = result.hadToken && staysWithApi(result, url);
    const isAllowed = withToken || (this.options.location && isSafeWithoutToken(result, url));
    if (!isAllowed || this.redirects >= MAX_REDIRECTS) return undefined;
    this.redirects++;
    return { action: 'follow', url, withToken };
  }
}

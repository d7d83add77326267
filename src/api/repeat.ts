// The one place that decides whether a request may be sent again. A write that may have arrived never is.
import { type Clock, jitter } from '../base/clock.ts';
import { type Failure, isFailure } from '../base/failure.ts';
import { retryAfterMs } from '../http/retry-after.ts';
import { resolveTarget } from '../servers/apis.ts';
import type { Credential } from './credential.ts';
import { claimRefresh, noteNewTokenRefused, noteTokenAccepted, type Route } from './refresh-limit.ts';
import { isRead } from './request.ts';
import { type ApiResponse, locationOf } from './response.ts';

const MAX_RETRIES = 3;
const MAX_REDIRECTS = 5;
const MAX_RETRY_AFTER_MS = 30_000;
const BUSY = [429, 503];

export interface Sent {
  token: string;
  route: Route;
}

export type NextStep =
  | { action: 'replace token' }
  | { action: 'send again' }
  | { action: 'follow'; url: URL }
  | { action: 'wait'; ms: number };

export function isSafeToRepeat(method: string, mayHaveActed: boolean): boolean {
  return isRead(method) || !mayHaveActed;
}

/** Counts one request's tries, and says after each what to do next. */
export class RepeatPolicy {
  private hasReconnected = false;
  private refusals = 0;
  private retries = 0;
  private redirects = 0;

  constructor(
    private readonly method: string,
    private readonly credential: Credential,
    private readonly clock: Clock,
  ) {}

  /** A server can close a kept connection at the very moment when it is used, so that is worth one more try. */
  shouldReconnect(failure: Failure): boolean {
    const droppedAfterSending = isFailure(failure, 'network', 'hang-up') && !failure.unsent;
    if (!droppedAfterSending || this.hasReconnected || !isSafeToRepeat(this.method, true)) return false;
    this.hasReconnected = true;
    return true;
  }

  /** Undefined if the response stands. */
  async after(reply: ApiResponse, sent: Sent): Promise<NextStep | undefined> {
    const { status, headers } = reply.response;
    // A server that refuses the token has not acted, so even a write can go again.
    if (status === 401) return this.afterRefusal(sent);
    await this.credential.withRefusingApis((apis) => noteTokenAccepted(apis, sent.route));
    if (!isSafeToRepeat(this.method, true)) return undefined;

    const location = locationOf(reply);
    if (location && this.redirects < MAX_REDIRECTS && this.staysWithApi(reply.url, location)) {
      this.redirects++;
      return { action: 'follow', url: location };
    }

    if (!BUSY.includes(status) || this.retries >= MAX_RETRIES) return undefined;
    const ms = retryAfterMs(headers) || jitter(this.clock, 500 * 2 ** this.retries);
    this.retries++;
    return ms <= MAX_RETRY_AFTER_MS ? { action: 'wait', ms } : undefined;
  }

  private async afterRefusal({ token, route }: Sent): Promise<NextStep | undefined> {
    const { credential, clock } = this;
    this.refusals++;
    // Another call's refresh has revoked this token, so it says nothing about the API.
    const isOutdated = (await credential.token()) !== token;
    if (isOutdated) return this.refusals <= MAX_RETRIES ? { action: 'send again' } : undefined;

    const wasNewToken = this.refusals > 1;
    if (wasNewToken) {
      await credential.withRefusingApis((apis) => noteNewTokenRefused(apis, route, clock.wall()));
      return undefined;
    }
    const mayRefresh = await credential.withRefusingApis((apis) => claimRefresh(apis, route, clock.wall()));
    return mayRefresh ? { action: 'replace token' } : undefined;
  }

  private staysWithApi(from: URL, to: URL): boolean {
    return to.origin === from.origin && !!resolveTarget(to.href, this.credential.server());
  }
}

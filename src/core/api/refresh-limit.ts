// Limits the refreshes that 401 responses cause, because a refresh can revoke the token that other scripts are using.
// After an API has rejected even a new token, further 401 responses cause a refresh only occasionally. A route is a
// method and a path.
import type { RejectingApi } from '../store/state.ts';

const MAX_WAIT_MS = 300_000;
/**
 * This many routes of a rejecting API each get one immediate refresh, because the API may reject only some of its
 * routes.
 */
const MAX_SUSPECTS = 8;
const MAX_HEALTHY = 100;

/** The APIs that reject one account's tokens, by base URL. */
export type RejectingApis = Record<string, RejectingApi>;

export interface Route {
  base: string;
  name: string;
}

function postpone(api: RejectingApi, now: number): void {
  api.nextRefreshAt = now + Math.min(MAX_WAIT_MS, 500 * 2 ** api.refusals);
}

/** Returns true if a 401 should cause a refresh now, and records that refresh. */
export function claimRefresh(apis: RejectingApis, { base, name }: Route, now: number): boolean {
  const api = apis[base];
  if (!api || api.healthy.includes(name)) return true;
  if (!api.suspects.includes(name) && api.suspects.length < MAX_SUSPECTS) {
    api.suspects.push(name);
    return true;
  }
  // A wait that exceeds the maximum means that the system clock was set back.
  const waitMs = api.nextRefreshAt - now;
  if (waitMs > 0 && waitMs <= MAX_WAIT_MS) return false;
  postpone(api, now);
  return true;
}

export function noteNewTokenRejected(apis: RejectingApis, { base, name }: Route, now: number): void {
  const api = apis[base] ?? { refusals: 0, nextRefreshAt: 0, suspects: [], healthy: [] };
  apis[base] = api;
  api.refusals++;
  postpone(api, now);
  if (api.healthy.includes(name)) api.healthy = [];
  if (!api.suspects.includes(name) && api.suspects.length < MAX_SUSPECTS) api.suspects.push(name);
}

export function noteTokenAccepted(apis: RejectingApis, { base, name }: Route): void {
  const api = apis[base];
  if (!api || api.healthy.includes(name)) return;
  api.suspects = api.suspects.filter((suspect) => suspect !== name);
  if (api.healthy.length < MAX_HEALTHY) api.healthy.push(name);
  if (!api.suspects.length) delete apis[base];
}

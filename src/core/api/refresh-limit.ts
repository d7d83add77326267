// A refresh can revoke the token that other scripts are using. So once an API has refused even a new token, its
// further 401s cause a refresh only now and then. A route is a method and a path.
import type { RejectingApi } from '../store/state.ts';

const MAX_WAIT_MS = 300_000;
/** This many routes of a refusing API get one refresh at once: the API may refuse only some of its routes. */
const MAX_SUSPECTS = 8;
const MAX_HEALTHY = 100;

/** One account's refusing APIs, by base address. */
export type RejectingApis = Record<string, RejectingApi>;

export interface Route {
  base: string;
  name: string;
}

function postpone(api: RejectingApi, now: number): void {
  api.nextRefreshAt = now + Math.min(MAX_WAIT_MS, 500 * 2 ** api.refusals);
}

/** Whether a 401 is worth a refresh. A yes is counted. */
export function claimRefresh(apis: RejectingApis, { base, name }: Route, now: number): boolean {
  const api = apis[base];
  if (!api || api.healthy.includes(name)) return true;
  if (!api.suspects.includes(name) && api.suspects.length < MAX_SUSPECTS) {
    api.suspects.push(name);
    return true;
  }
  // A longer wait than the longest means that the date was set back.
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

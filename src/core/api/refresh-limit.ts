// A refresh can revoke the token that other scripts are using. So once an API has refused even a new token, its
// further 401s cause a refresh only now and then. A route is a method and a path.

const MAX_WAIT_MS = 300_000;
/** This many routes of a refusing API get one refresh at once: the API may refuse only some of its routes. */
const MAX_SUSPECTS = 8;
const MAX_HEALTHY = 100;

interface RefusingApi {
  /** How often it has refused a new token. */
  refusals: number;
  /** The wall time from which a 401 causes a refresh again. */
  nextRefreshAt: number;
  /** Routes that got a refresh, and have not accepted a token since. */
  suspects: string[];
  /** Routes that have accepted a token. A 401 from one of them means that the token really is revoked. */
  healthy: string[];
}

/** One account's refusing APIs, by base address. It is plain data, so that it can be stored. */
export type RefusingApis = Record<string, RefusingApi | undefined>;

export interface Route {
  base: string;
  name: string;
}

function postpone(api: RefusingApi, now: number): void {
  api.nextRefreshAt = now + Math.min(MAX_WAIT_MS, 500 * 2 ** api.refusals);
}

/** Whether a 401 is worth a refresh. A yes is counted. */
export function claimRefresh(apis: RefusingApis, { base, name }: Route, now: number): boolean {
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

export function noteNewTokenRefused(apis: RefusingApis, { base, name }: Route, now: number): void {
  const api = apis[base] ?? { refusals: 0, nextRefreshAt: 0, suspects: [], healthy: [] };
  apis[base] = api;
  api.refusals++;
  postpone(api, now);
  if (api.healthy.includes(name)) api.healthy = [];
  if (!api.suspects.includes(name) && api.suspects.length < MAX_SUSPECTS) api.suspects.push(name);
}

export function noteTokenAccepted(apis: RefusingApis, { base, name }: Route): void {
  const api = apis[base];
  if (!api || api.healthy.includes(name)) return;
  api.suspects = api.suspects.filter((suspect) => suspect !== name);
  api.healthy = [...api.healthy, name].slice(-MAX_HEALTHY);
  if (!api.suspects.length) delete apis[base];
}

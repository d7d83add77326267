// Plans the settings that the upgrade must write, because the settings are now the only description of a server.
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { withNumber } from '../../core/accounts/labels.ts';
import { isRecord } from '../../core/base/text.ts';
import { readableApis } from '../../core/servers/apis.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import { type Server, serverFrom, type Settings } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { StoredAccount } from '../../core/store/state.ts';
import { settingsSchema } from './records.ts';
import type { ServerRecord } from './servers.ts';

/** Settings that already apply but have not been written yet. */
export const planSchema = v.object({
  /** The additional servers, by name. */
  servers: v.record(v.string(), settingsSchema),
  /** The `apis` of the default server. This is dropped if the user changes the setting first. */
  apis: v.optional(v.object({ from: v.unknown(), to: settingsSchema })),
});

export type Plan = v.InferOutput<typeof planSchema>;

/** Returns the settings as they will be after the plan has been written. */
export function withPlan(written: Settings, plan: Plan | undefined): Settings {
  return (name) => {
    const value = written(name);
    if (name === 'servers' && plan && Object.keys(plan.servers).length) {
      return value === undefined || isRecord(value) ? { ...plan.servers, ...value } : value;
    }
    const isUntouched = name === 'apis' && plan?.apis && isDeepStrictEqual(plan.apis.from, asPlain(value ?? {}));
    return isUntouched ? plan.apis?.to : value;
  };
}

/**
 * Converts a value to plain objects for comparison. VS Code's objects have no prototype, whereas the state's objects
 * do.
 */
function asPlain(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value));
}

function freeName(name: string, taken: string[]): string {
  for (let count = 1; ; count++) if (!taken.includes(withNumber(name, count))) return withNumber(name, count);
}

const apisOf = ({ settings }: Server) => (isRecord(settings.apis) ? settings.apis : {});
const basesOf = (server: Server) => [...readableApis(server).values()];

/** Separates the default server's own `apis` from those that another server left in the settings. */
export function sortApis(written: Server, record: ServerRecord, others: Server[]) {
  const bases = readableApis(written);
  const recordedBases = basesOf(record.server);
  const builtIn = written.url === written.vendor.defaultServerUrl ? undefined : serverFrom(written.vendor, {});
  const allOthers = builtIn ? [...others, builtIn] : others;
  const othersBases = allOthers.flatMap(basesOf);
  const isAnothers = ([name]: [string, unknown]) => {
    const base = bases.get(name) ?? '';
    return !recordedBases.includes(base) && (!!record.ignoresWrittenApis || othersBases.includes(base));
  };
  const typed = Object.entries(apisOf(written));
  const own = Object.fromEntries(typed.filter((entry) => !isAnothers(entry)));
  const recorded = apisOf(record.server);
  return {
    /** The APIs that scripts were using. A URL that the user has changed since must be trusted again. */
    inUse: { ...own, ...recorded },
    wanted: { ...recorded, ...own },
    leftBehind: typed.filter(isAnothers).map(([name, address]) => ({ name, address, base: bases.get(name) })),
  };
}

function plannedServers(plan: Plan, vendor: Vendor): Server[] {
  return Object.values(plan.servers).flatMap((values) => serverFrom(vendor, values) ?? []);
}

/** Plans an entry in `servers` for the account, unless the settings or the plan already have its server and client. */
export function planServer(plan: Plan, config: ServerConfig, server: Server, account: StoredAccount): void {
  const { clientId, keySecret, organization } = account;
  const isKey = keySecret !== undefined;
  const planned = plannedServers(plan, config.vendor);
  const fits = (entry: Server) => entry.id === server.id && (isKey || entry.clientId === clientId);
  if ([...config.all, ...planned].some(fits)) return;
  const name = freeName(new URL(server.url).host, [...config.entryNames, ...Object.keys(plan.servers)]);
  const own = isKey ? {} : { clientId, ...(organization && { organization }) };
  plan.servers[name] = { ...server.settings, serverUrl: server.url, ...own };
}

/**
 * Plans the `apis` setting. A URL that no planned entry contains is kept under its own name, so that nothing that the
 * user typed is lost.
 */
export function planApis(plan: Plan, written: Server, { wanted, leftBehind }: ReturnType<typeof sortApis>): void {
  const from = written.settings.apis ?? {};
  if (!isRecord(from)) return;
  const planned = plannedServers(plan, written.vendor);
  const plannedBases = planned.flatMap(basesOf);
  const to = { ...wanted };
  for (const { name, address, base = '' } of leftBehind) {
    if (!plannedBases.includes(base)) to[freeName(`${name}-other`, Object.keys(to))] = address;
  }
  if (!isDeepStrictEqual(asPlain(from), to)) plan.apis = { from, to };
}

// Converts storage format 1 into format 2.
import * as v from 'valibot';
import { originsInSettings } from '../../core/accounts/trust.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import type { Server } from '../../core/servers/server.ts';
import type { State } from '../../core/store/state.ts';
import { takeLabels, takeOtherAccounts, takeSessions } from './accounts.ts';
import type { Format1 } from './format-1.ts';
import { takePermissions } from './permissions.ts';
import { withPrefix } from './records.ts';
import { oldIdOf, place, serverRecordsIn, unplacedServer } from './servers.ts';
import { type Plan, planApis, planSchema, planServer, sortApis } from './settings.ts';

const unfinishedSchema = v.object({
  /** The settings that still have to be written, by provider id. */
  plans: v.record(v.string(), planSchema),
  /** The client secrets whose server or client is not known yet, by their old names. */
  clientSecrets: v.record(v.string(), v.string()),
});

export type Unfinished = v.InferOutput<typeof unfinishedSchema>;

export function unfinishedIn({ unfinishedUpgrade }: State): Unfinished | undefined {
  return v.is(unfinishedSchema, unfinishedUpgrade) ? unfinishedUpgrade : undefined;
}

/** Stores the upgrade's unfinished work, or removes the record if no work is left. */
export function keepUnfinished(state: State, unfinished: Unfinished): void {
  const hasUnplacedServer = Object.values(state.servers).some(({ url }) => !url);
  const isDone = !hasUnplacedServer && !Object.keys({ ...unfinished.plans, ...unfinished.clientSecrets }).length;
  state.unfinishedUpgrade = isDone ? undefined : unfinished;
}

const withApis = (server: Server, apis: unknown): Server => ({ ...server, settings: { ...server.settings, apis } });

function convertProvider(
  state: State,
  old: Format1,
  config: ServerConfig,
  unfinished: Unfinished,
  isFirst: boolean,
): void {
  const { vendor, current } = config;
  const records = serverRecordsIn(old, vendor, current);
  const servers = new Map([...records].map(([oldId, { server }]) => [oldId, server]));
  const currentRecord = current && records.get(oldIdOf(current));
  const others = [...servers.values()].filter(({ id }) => id !== current?.id);
  const apis = currentRecord && sortApis(current, currentRecord, others);
  if (current) servers.set(oldIdOf(current), apis ? withApis(current, apis.inUse) : current);

  const source = { old, vendor, servers };
  takeLabels(state, source);
  takeSessions(state, source);
  if (isFirst) takeOtherAccounts(state, source);
  for (const [rest, secret] of withPrefix(old.values, `${vendor.id}.client.`)) {
    if (secret && typeof secret === 'string') unfinished.clientSecrets[`${vendor.id}.client.${rest}`] = secret;
  }

  const plan: Plan = unfinished.plans[vendor.id] ?? { servers: {} };
  for (const [oldId, server] of servers) {
    // An API key or person that was signed out can be recognized again only by the old id.
    if (isFirst && state.labelOwners[vendor.id]) unplacedServer(state, vendor, oldId);
    const accounts = Object.values(state.servers[oldId]?.accounts ?? {});
    // API keys are planned last, because a key can reuse the server entry of a browser account.
    const keysLast = accounts.sort((a, b) => Number(a.keySecret !== undefined) - Number(b.keySecret !== undefined));
    const { redirectUri } = (records.get(oldId)?.server ?? server).settings;
    for (const account of keysLast)
      planServer(plan, config, { ...server, settings: { ...server.settings, redirectUri } }, account);
    const hadSignIn = records.has(oldId) || accounts.length > 0;
    place(state, server, unfinished.clientSecrets, hadSignIn ? originsInSettings(server) : undefined);
  }
  if (isFirst && current && apis) planApis(plan, current, apis);
  if (plan.apis || Object.keys(plan.servers).length) unfinished.plans[vendor.id] = plan;
}

/**
 * Converts the old data into `state`. Later runs add only what cannot undo a newer change: labels, sessions and client
 * secrets.
 */
export function convert(state: State, old: Format1, configs: readonly ServerConfig[], isFirst: boolean): void {
  const unfinished = unfinishedIn(state) ?? { plans: {}, clientSecrets: {} };
  for (const config of configs) convertProvider(state, old, config, unfinished, isFirst);
  if (isFirst) takePermissions(state, old);
  if (old.markers.has('install-offer.mark')) state.wasInstallOffered = true;
  keepUnfinished(state, unfinished);
}

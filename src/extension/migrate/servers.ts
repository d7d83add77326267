// Migrates servers. Format 1 identified a server by a hash that included more of its endpoints, and stored a record of
// its settings.
import { isDeepStrictEqual } from 'node:util';
import * as v from 'valibot';
import { setClientSecret, storedServer } from '../../core/accounts/edits.ts';
import { digest } from '../../core/base/crypto.ts';
import { type Server, serverFrom } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { State, StoredServer } from '../../core/store/state.ts';
import type { Format1 } from './format-1.ts';
import { allThatFit, sessionsIn, settingsSchema } from './records.ts';

/** The server record of version 0.5. `ignoredApis` is a value that was in the settings but was not used. */
const recordSchema = v.object({ settings: settingsSchema, ignoredApis: v.optional(v.unknown()) });
/** Version 0.4 stored a profile for each URL. `leftover` names the settings that were left over from another server. */
const profilesSchema = v.object({
  seen: v.optional(settingsSchema),
  servers: v.record(v.string(), v.object({ settings: settingsSchema, leftover: v.array(v.string()) })),
});

export interface ServerRecord {
  server: Server;
  /** True if the `apis` setting was ignored, so that scripts used the APIs in this record. */
  ignoresWrittenApis?: boolean;
}

export function oldIdOf({ url, endpoints }: Server): string {
  return digest(url, endpoints.token, endpoints.revocation, endpoints.userinfo);
}

/** Returns the server records by their old ids. `current` is the default server. */
export function serverRecordsIn(old: Format1, vendor: Vendor, current?: Server): Map<string, ServerRecord> {
  const records = new Map<string, ServerRecord>();
  const add = (settings: Record<string, unknown> | undefined, ignoresWrittenApis = false) => {
    const server = settings && serverFrom(vendor, settings);
    if (server) records.set(oldIdOf(server), { server, ignoresWrittenApis });
  };
  const writtenApis = current?.settings.apis ?? {};
  const sessions = sessionsIn(old, vendor.id).sort((a, b) => a.issued.wall - b.issued.wall);
  for (const { settings } of sessions) add(settings);
  if (current && sessions.some(({ place }) => place === oldIdOf(current))) add(current.settings);

  const table = old.values.get(`${vendor.id}.server-records`);
  const profiles = old.values.get(`${vendor.id}.servers`);
  if (table) {
    for (const { settings, ignoredApis } of allThatFit(recordSchema, Object.values(table))) {
      add(settings, isDeepStrictEqual(ignoredApis, writtenApis));
    }
  } else if (v.is(profilesSchema, profiles)) {
    const all = Object.entries(profiles.servers);
    const ownApis = all
      .filter(([, { leftover }]) => !leftover.includes('apis'))
      .map(([, { settings }]) => settings.apis);
    const wasEdited = !isDeepStrictEqual(profiles.seen?.apis ?? {}, writtenApis);
    for (const [url, { settings, leftover }] of all) {
      const areAnothers = leftover.includes('apis') && ownApis.some((apis) => isDeepStrictEqual(apis, settings.apis));
      const apis = areAnothers ? undefined : settings.apis;
      if (url !== current?.url) add({ ...settings, apis });
      else add(wasEdited ? current.settings : { ...current.settings, apis }, !wasEdited);
    }
  }
  return records;
}

/**
 * Returns a temporary server without a URL, which holds accounts under their server's old id. Their identities were
 * hashed with that id or with `movedFrom`.
 */
export function unplacedServer(state: State, vendor: Vendor, oldId: string, movedFrom = oldId): StoredServer {
  const server = storedServer(state, { id: oldId, url: '', vendor });
  if (!server.salts.includes(movedFrom)) server.salts.push(movedFrom);
  return server;
}

/**
 * Moves everything that was stored under a server's old id to the server. `clientSecrets` is keyed by the secrets' old
 * names.
 */
export function place(
  state: State,
  server: Server,
  clientSecrets: Record<string, string>,
  trustedOrigins?: string[],
): void {
  const oldId = oldIdOf(server);
  const unplaced = state.servers[oldId];
  const clientIds = [server.clientId, ...Object.values(unplaced?.accounts ?? {}).map(({ clientId }) => clientId)];
  // Version 0.2 treated invisible characters around the client ID as part of the ID.
  const spellings = [[String(server.settings.clientId).trim(), server.clientId], ...clientIds.map((id) => [id, id])];
  for (const [spelling, clientId = ''] of spellings) {
    const name = `${server.vendor.id}.client.${digest(oldId, spelling)}`;
    if (clientSecrets[name]) setClientSecret(state, { ...server, clientId }, clientSecrets[name]);
    delete clientSecrets[name];
  }
  if (!unplaced) return;

  const home = storedServer(state, server);
  Object.assign(home.accounts, unplaced.accounts);
  Object.assign(home.lastLabels, unplaced.lastLabels);
  home.salts = [...new Set([...home.salts, ...unplaced.salts])];
  home.signedOutPersonId ??= unplaced.signedOutPersonId;
  if (trustedOrigins) home.trustedOrigins = [...new Set([...(home.trustedOrigins ?? []), ...trustedOrigins])];
  delete state.servers[oldId];
}

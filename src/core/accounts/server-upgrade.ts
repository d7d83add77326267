// Makes server records of what versions before 0.5 stored: settings in each session, and from 0.4 a profile by address.
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../base/text.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { type Server, serverFrom, type ServerRecord, type SettingValues } from '../servers/server.ts';
import { asJson, type Rows } from '../store/table.ts';
import type { SessionStore } from './session-store.ts';

interface Profile {
  settings: SettingValues;
  /** The names of the settings that only stayed behind from the server before. */
  leftover: string[];
}

interface Profiles {
  /** The settings as a window last saw them. */
  seen?: SettingValues;
  servers: Record<string, Profile | undefined>;
}

function isProfiles(value: unknown): value is Profiles {
  return isRecord(value) && isRecord(value.servers);
}

function hasOthersApis(profile: Profile, { servers }: Profiles): boolean {
  const isOwner = (other?: Profile) =>
    !!other && !other.leftover.includes('apis') && isDeepStrictEqual(other.settings.apis, profile.settings.apis);
  return profile.leftover.includes('apis') && !!profile.settings.apis && Object.values(servers).some(isOwner);
}

/** Scripts used the profile's APIs, unless the setting had been edited since a window last saw it. */
function recordInUse({ url, settings }: Server, profiles: Profiles): ServerRecord {
  const profile = profiles.servers[url];
  const written = asJson(settings.apis ?? {});
  if (!profile || !isDeepStrictEqual(profiles.seen?.apis ?? {}, written)) return { settings };
  if (hasOthersApis(profile, profiles)) return { settings: { ...settings, apis: undefined } };
  const { apis } = profile.settings;
  return { settings: { ...settings, apis }, ignoredApis: isDeepStrictEqual(apis ?? {}, written) ? undefined : written };
}

/** A window that still runs an earlier version can add a session at any time. */
export function upgradeServers(
  config: ServerConfig,
  store: SessionStore,
  stored?: Rows<ServerRecord>,
): Rows<ServerRecord> {
  const sessions = store.all();
  const { vendor, current } = config;
  const rows: Rows<ServerRecord> = {};
  const unrecorded = sessions.filter(({ serverId }) => !stored?.[serverId]);
  // The latest token request wins.
  for (const { serverId, settings } of unrecorded.sort((a, b) => a.issued.wall - b.issued.wall)) {
    if (settings && serverFrom(vendor, settings)?.id === serverId) rows[serverId] = { settings };
  }
  if (stored) return rows;

  const found = store.profiles;
  const profiles = isProfiles(found) ? found : { servers: {} };
  for (const profile of Object.values(profiles.servers)) {
    const server = profile && serverFrom(vendor, profile.settings);
    if (!server) continue;
    const apis = hasOthersApis(profile, profiles) ? undefined : profile.settings.apis;
    rows[server.id] = { settings: { ...profile.settings, apis } };
  }
  const isKnown = current && (rows[current.id] || sessions.some(({ serverId }) => serverId === current.id));
  if (isKnown) rows[current.id] = recordInUse(current, profiles);
  return rows;
}

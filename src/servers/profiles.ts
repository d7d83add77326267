// The settings have room for one server of each vendor. A profile remembers what they said about each server.
import { isDeepStrictEqual } from 'node:util';
import { type Server, SETTING_NAMES, type SettingValues } from './server.ts';

export interface Profile {
  /** As the user last set them for this server. */
  settings: SettingValues;
  /** The names of those that only stayed behind from the server before, and that the user has not confirmed. */
  leftover: string[];
}

/** It is stored, so the names cannot change. */
export interface Profiles {
  /** The settings as any window last saw them, which shows what was edited while VS Code was closed. */
  seen?: SettingValues;
  /** By base address. */
  servers: Record<string, Profile | undefined>;
}

export function pickSettings(values: SettingValues, names: readonly string[]): SettingValues {
  return Object.fromEntries(names.map((name) => [name, values[name]]));
}

export function withProfile(profiles: Profiles, url: string, profile: Profile): Profiles {
  // Drops the undefined values, as storing does.
  const stored = JSON.parse(JSON.stringify(profile)) as Profile;
  return { ...profiles, servers: { ...profiles.servers, [url]: stored } };
}

/** Makes these settings the server's own. A server that is new takes the others too, as leftovers. */
export function confirmSettings(profiles: Profiles, { url, settings }: Server, names: readonly string[]): Profiles {
  const known = profiles.servers[url] ?? { settings, leftover: SETTING_NAMES };
  return withProfile(profiles, url, {
    settings: { ...known.settings, ...pickSettings(settings, names) },
    leftover: known.leftover.filter((name) => !names.includes(name)),
  });
}

/**
 * Records a change of the settings from `before` to `now`. Only what was edited counts for the server that they now
 * name: a change of `serverUrl` alone leaves the last server's values behind, and those must not replace its own.
 */
export function recordEdit(profiles: Profiles, before: Server | undefined, now: Server): Profiles {
  const differsFrom = (earlier: SettingValues | undefined, name: string) =>
    !earlier || !isDeepStrictEqual(earlier[name], now.settings[name]);
  // Every window hears of each edit. Another may have recorded this one already, and even later ones.
  const edited = SETTING_NAMES.filter(
    (name) => differsFrom(before?.settings, name) && differsFrom(profiles.seen, name),
  );
  const isBeforeUnknown = before && !profiles.servers[before.url];
  const withBefore = isBeforeUnknown ? confirmSettings(profiles, before, SETTING_NAMES) : profiles;
  return { ...confirmSettings(withBefore, now, edited), seen: now.settings };
}

// Reads a file in the format of VS Code's settings.json, and decides which server an API key is sent to.
import { vendorWithId } from '../../bridge/backend/choose-account.ts';
import { usageError } from '../../core/api/command-error.ts';
import { Failure } from '../../core/base/failure.ts';
import { isRecord, nearest, shorten, trimPasted } from '../../core/base/text.ts';
import { applixure } from '../../core/servers/applixure.ts';
import { vendors } from '../../core/servers/index.ts';
import {
  readSettings,
  resolveServer,
  type Server,
  SETTING_NAMES,
  type Settings,
  type SettingValues,
} from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import { optionalVariable, SETTINGS } from '../environment.ts';
import { fileError, pathFrom, readObject, type UserFile } from './user-file.ts';

const SECTIONS = vendors.map(({ section }) => section);
const NAMES = [...SETTING_NAMES, 'servers'];
const FULL_NAMES = [
  ...SECTIONS.flatMap((section) => NAMES.map((name) => `${section}.${name}`)),
  'applixure.showSignInPrompt',
];

export interface SettingsFile extends UserFile {
  /** The values of the settings, by their full names. */
  values: Map<string, unknown>;
  /** A warning that names an unknown setting, if the file has one. */
  warning?: string;
  hasProxy: boolean;
}

/**
 * Flattens nested settings. As in VS Code, `"a.b": { "c": 1 }`, `"a.b.c": 1` and `"a": { "b": { "c": 1 } }` all mean
 * the same.
 */
function collect(name: string, value: unknown, values: Map<string, unknown>, unknown: string[]): void {
  const setting = FULL_NAMES.find((each) => name === each || name.startsWith(`${each}.`));
  if (setting) {
    const whole = name === setting ? value : { [name.slice(setting.length + 1)]: value };
    const earlier = values.get(setting);
    values.set(setting, isRecord(earlier) && isRecord(whole) ? Object.assign(earlier, whole) : whole);
  } else if (SECTIONS.includes(name) && isRecord(value)) {
    for (const [key, inner] of Object.entries(value)) collect(`${name}.${key}`, inner, values, unknown);
  } else if (/^\s*applixure\b(?!-)/i.test(name) || SETTING_NAMES.includes(name)) {
    unknown.push(name);
  }
}

function warningFor([first, ...others]: string[]): string | undefined {
  if (first === undefined) return undefined;
  const more = others.length ? `, and ${others.length} more` : '';
  return `has an unknown setting, "${shorten(first, 80)}"${more}. The closest match is ${nearest(first, FULL_NAMES)}.`;
}

export async function readSettingsFile(env: NodeJS.ProcessEnv): Promise<SettingsFile> {
  const file = { path: optionalVariable(env, SETTINGS) ?? '', namedIn: SETTINGS };
  const { object } = file.path ? await readObject(file) : { object: {} as SettingValues };
  const values = new Map<string, unknown>();
  const unknown: string[] = [];
  for (const [name, value] of Object.entries(object)) collect(name, value, values, unknown);
  const hasProxy = !!(object['http.proxy'] ?? (isRecord(object.http) && object.http.proxy));
  return { ...file, values, warning: warningFor(unknown), hasProxy };
}

export function vendorsIn({ values }: SettingsFile): Vendor[] {
  return vendors.filter(({ section }) => NAMES.some((name) => values.has(`${section}.${name}`)));
}

/** Returns the vendor that was named or, if none was, the only vendor that the file has settings for. */
export function vendorFor(file: SettingsFile, provider: string | undefined): Vendor {
  if (provider !== undefined) return vendorWithId(provider);
  const [first = applixure, ...others] = vendorsIn(file);
  if (!others.length) return first;
  const ids = [first, ...others].map(({ id }) => id).join(', ');
  throw usageError(
    `The file in ${SETTINGS} has settings for several providers. Name the API key's provider with --provider and one of: ${ids}.`,
  );
}

/** Returns the vendor's settings. A relative `caFile` is resolved against the folder of the settings file. */
export function settingsIn(file: UserFile, read: Settings): SettingValues {
  const values = readSettings(read);
  const caFile = typeof values.caFile === 'string' && trimPasted(values.caFile).replace(/^"(.*)"$/, '$1');
  return caFile ? { ...values, caFile: pathFrom(file, caFile) } : values;
}

export function settingsFor(file: SettingsFile, { section }: Vendor): SettingValues {
  return settingsIn(file, (name) => file.values.get(`${section}.${name}`));
}

/** Returns the server for an API key. Throws a failure that explains which value is invalid. */
export function serverForKey(vendor: Vendor, values: SettingValues): Server {
  const { label, section, defaultServerUrl } = vendor;
  if (!vendor.apiKeyHelp)
    throw new Failure('settings', `${label} has no API keys, so a person must sign in to call it.`);
  const { serverUrl } = values;
  // An empty value is rejected, because a template with a missing value must not send a test server's API key to
  // production.
  const isEmpty = serverUrl === null || (typeof serverUrl === 'string' && !trimPasted(serverUrl));
  if (isEmpty || (serverUrl === undefined && !defaultServerUrl)) {
    const fix = `Put the URL in ${section}.serverUrl, in a file that ${SETTINGS} names.`;
    throw new Failure('settings', `The URL of the ${label} server is ${isEmpty ? 'empty' : 'not set'}.`, fix);
  }
  return { ...resolveServer(vendor, (name) => values[name]), withoutEditor: true };
}

/**
 * Throws if the file has an unknown setting and the default server would be used, because the setting may be a
 * misspelled server URL.
 */
export function requireMeantServer(file: SettingsFile, { url, vendor }: Server): void {
  if (file.warning && url === vendor.defaultServerUrl) {
    throw fileError(
      file,
      `has an unknown setting, and the API key would be sent to the default server, ${url}. Correct or remove it.`,
    );
  }
}

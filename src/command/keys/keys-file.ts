// Reads the file of named API keys. The file contains no secrets, and anything ambiguous in it is rejected.
import { visit } from 'jsonc-parser';
import * as v from 'valibot';
import { vendorWithId } from '../../bridge/backend/choose-account.ts';
import { notSentError } from '../../core/api/command-error.ts';
import { digest } from '../../core/base/crypto.ts';
import { Failure } from '../../core/base/failure.ts';
import { placeOf } from '../../core/base/json-text.ts';
import { foldCase, isRecord, nearest, shorten, trimPasted } from '../../core/base/text.ts';
import { applixure } from '../../core/servers/applixure.ts';
import { vendors } from '../../core/servers/index.ts';
import { type Server, SETTING_NAMES, type SettingValues } from '../../core/servers/server.ts';
import type { KeyEntry } from './key-account.ts';
import {
  requireMeantServer,
  serverForKey,
  type SettingsFile,
  settingsFor,
  settingsIn,
  vendorFor,
  vendorsIn,
} from './settings-file.ts';
import { fileError, pathFrom, readObject, readText, type UserFile } from './user-file.ts';

interface Surroundings {
  file: UserFile;
  env: NodeJS.ProcessEnv;
  settings: SettingsFile;
  /** The value of --provider. It applies to entries that name no provider. */
  provider?: string;
}

/**
 * Returns the position of each account's name, and rejects duplicates. A JSON parser would silently keep only the last
 * duplicate.
 */
function placesOfNames(file: UserFile, text: string): Map<string, number> {
  const offsets = new Map<string, number>();
  const open: Set<string>[] = [];
  const onObjectProperty = (name: string, offset: number) => {
    const isAccount = open.length === 1;
    const key = isAccount ? foldCase(trimPasted(name)) : name;
    if (open.at(-1)?.has(key))
      throw fileError(file, `has "${shorten(name, 80)}" twice, at ${placeOf(text, offset)}. Remove or rename one.`);
    open.at(-1)?.add(key);
    if (isAccount) offsets.set(name, offset);
  };
  try {
    visit(
      text,
      { onObjectBegin: () => void open.push(new Set()), onObjectEnd: () => open.pop(), onObjectProperty },
      { allowTrailingComma: true },
    );
  } catch (error) {
    throw error instanceof RangeError ? fileError(file, 'is nested too deeply. Correct it.') : error;
  }
  return offsets;
}

function textField(name: string) {
  const problem = `"${name}" must be a non-empty string.`;
  return v.optional(v.pipe(v.string(problem), v.transform(trimPasted), v.nonEmpty(problem)));
}

/** The fields of an entry that are not server settings. */
const ownFieldsSchema = v.object({
  keyId: textField('keyId'),
  secretVariable: textField('secretVariable'),
  secretFile: textField('secretFile'),
  provider: textField('provider'),
  readOnly: v.optional(v.boolean('"readOnly" must be true or false, with no quotes.'), false),
});
const FIELDS = [...Object.keys(ownFieldsSchema.entries), ...SETTING_NAMES];

async function secretInFile(file: UserFile): Promise<string> {
  const secret = trimPasted(await readText(file));
  if (!secret) throw fileError(file, 'is empty. Put the secret into it.');
  if (/[\r\n]/.test(secret)) throw fileError(file, 'has more than one line. Leave only the secret in it.');
  return secret;
}

/**
 * Reads the secret from the named variable. Messages repeat the name only if it looks like words, because the user may
 * have put the secret in its place.
 */
function secretInVariable(env: NodeJS.ProcessEnv, name: string, label: string): string {
  const secret = trimPasted(env[name] ?? '');
  if (secret) return secret;
  const isMadeOfWords = name.split('_').every((word) => /^[A-Z]*\d{0,4}$/.test(word));
  const shown = isMadeOfWords ? name : 'that "secretVariable" names';
  throw notSentError(`The variable ${shown} for ${label} is empty or not set. Put the secret into it.`);
}

function serverOf(
  fields: SettingValues,
  named: string | undefined,
  { file, settings, provider }: Surroundings,
): Server {
  const own = settingsIn(file, (name) => fields[name]);
  if (named && !vendors.some(({ id }) => id === named)) {
    throw new Failure('settings', `"provider" must be one of: ${vendors.map(({ id }) => id).join(', ')}.`);
  }
  if ('serverUrl' in own) return serverForKey(vendorWithId(named ?? applixure.id), own);
  const canBeSeveral = !named && vendorsIn(settings).length > 1;
  const vendor = vendorFor(settings, canBeSeveral ? provider : named);
  return serverForKey(vendor, { ...settingsFor(settings, vendor), ...own });
}

function readEntry(label: string, fields: unknown, surroundings: Surroundings): KeyEntry {
  const { file, env, settings } = surroundings;
  const wrong = (problem: string) => new Failure('settings', problem);
  if (!label || label.startsWith('-')) throw wrong('A name cannot be empty, or start with "-".');
  if (!isRecord(fields)) throw wrong('Write it like "Acme": { "keyId": "…", "secretFile": "acme.secret" }.');
  const unknown = Object.keys(fields).find((name) => !FIELDS.includes(name));
  if (unknown !== undefined) {
    const noSecret = /secret/i.test(unknown)
      ? ' This file must not contain a secret: name a "secretVariable" or a "secretFile".'
      : '';
    throw wrong(
      `There is no field "${shorten(unknown, 80)}". The closest match is "${nearest(unknown, FIELDS)}".${noSecret}`,
    );
  }
  const own = v.safeParse(ownFieldsSchema, fields);
  if (!own.success) throw wrong(own.issues[0].message);
  const { keyId: id, secretVariable: variable, secretFile: path, provider, readOnly } = own.output;
  if (!id) throw wrong('It needs a "keyId".');
  if (!variable === !path) throw wrong('It needs either a "secretVariable" or a "secretFile".');

  const server = serverOf(fields, provider?.toLowerCase(), surroundings);
  const readKey = async () => {
    if (!('serverUrl' in fields)) requireMeantServer(settings, server);
    if (variable) return { id, secret: secretInVariable(env, variable, label) };
    return {
      id,
      secret: await secretInFile({
        path: pathFrom(file, path ?? ''),
        namedIn: `"secretFile" of ${label}`,
        hidesPath: true,
      }),
    };
  };
  return {
    label,
    id,
    readOnly,
    server,
    readKey,
    place: `It is the API key of ${label} in ${file.path}, with its secret in ${variable ?? path}.`,
  };
}

export async function readKeysFile(surroundings: Surroundings): Promise<KeyEntry[]> {
  const { file } = surroundings;
  const { text, object } = await readObject(file);
  const entries = new Map<string, KeyEntry>();
  for (const [name, offset] of placesOfNames(file, text)) {
    const mistake = (problem: string) =>
      fileError(file, `has a mistake in "${shorten(name, 80)}", at ${placeOf(text, offset)}. ${problem}`);
    let entry: KeyEntry;
    try {
      entry = readEntry(trimPasted(name), object[name], surroundings);
    } catch (error) {
      throw error instanceof Failure ? mistake(error.message) : error;
    }
    // An entry that was copied without changing its API key would act as the other customer.
    const identity = digest(entry.server.id, entry.id, entry.readOnly, entry.server.defaultScopes);
    const twin = entries.get(identity);
    if (twin) throw mistake(`It has the same API key as "${twin.label}".`);
    entries.set(identity, entry);
  }
  if (!entries.size) throw fileError(file, 'contains no API key. Add one.');
  return [...entries.values()];
}

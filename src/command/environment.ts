// Reads and validates the command's environment variables.
import { notSentError } from '../core/api/command-error.ts';
import { nearest, trimPasted } from '../core/base/text.ts';

export const KEY_ID = 'APPLIXURE_CLI_KEY_ID';
export const KEY_SECRET = 'APPLIXURE_CLI_KEY_SECRET';
export const KEYS = 'APPLIXURE_CLI_KEYS';
export const SETTINGS = 'APPLIXURE_CLI_SETTINGS';
export const ACCOUNT = 'APPLIXURE_CLI_ACCOUNT';
export const DRY_RUN = 'APPLIXURE_CLI_DRY_RUN';
export const LOG = 'APPLIXURE_CLI_LOG';
const KNOWN = [KEY_ID, KEY_SECRET, KEYS, SETTINGS, ACCOUNT, DRY_RUN, LOG];

export interface ApiKey {
  id: string;
  secret: string;
}

/**
 * Returns true if any API key variable is set, even to an empty value. A job whose secret is missing must not run as
 * whoever is signed in.
 */
export function wantsKey(env: NodeJS.ProcessEnv): boolean {
  return [KEY_ID, KEY_SECRET, KEYS].some((name) => env[name] !== undefined);
}

/** Returns the variable's value, or undefined if it is not set. Throws if the value is empty. */
export function optionalVariable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  const value = env[name];
  if (value === undefined) return undefined;
  // An environment file that was saved on Windows leaves a carriage return at the end of each value.
  const trimmed = trimPasted(value);
  if (!trimmed) throw notSentError(`${name} is empty. Give it a value, or unset it.`);
  return trimmed;
}

/** Rejects misspelled variables, because a variable that was meant to restrict a job must never be ignored. */
export function checkVariables(env: NodeJS.ProcessEnv): void {
  // Variable names are case-insensitive only on Windows.
  const isKnown = (name: string) => KNOWN.includes(name.toUpperCase()) && name.toUpperCase() in env;
  const unknown = Object.keys(env).find((name) => /^APPLIXURE_CLI_/i.test(name) && !isKnown(name));
  if (unknown) {
    const readOnly = /READ/i.test(unknown)
      ? ` For a read-only API key, set "readOnly" in the file named by ${KEYS}.`
      : '';
    throw notSentError(`There is no variable ${unknown}. The closest match is ${nearest(unknown, KNOWN)}.${readOnly}`);
  }
  const meantBy = (name: string) => KNOWN.find((known) => known.replace('CLI_', '') === name.toUpperCase());
  const withoutCli = Object.keys(env).find(meantBy);
  if (withoutCli) {
    const fix = `Call it ${meantBy(withoutCli)}, or give it another name if it is not meant for this command.`;
    throw notSentError(`The variable ${withoutCli} would be ignored. ${fix}`);
  }
  if (optionalVariable(env, SETTINGS) && !wantsKey(env)) {
    throw notSentError(
      `${SETTINGS} is set, but no API key is. Set ${KEYS}, or ${KEY_ID} and ${KEY_SECRET}. To use a VS Code sign-in instead, unset it.`,
    );
  }
  if (optionalVariable(env, KEYS) && (env[KEY_ID] ?? env[KEY_SECRET]) !== undefined) {
    throw notSentError(
      `Both ${KEYS} and a single API key are set. Unset either ${KEYS}, or ${KEY_ID} and ${KEY_SECRET}.`,
    );
  }
}

export function isDryRun(env: NodeJS.ProcessEnv): boolean {
  const value = optionalVariable(env, DRY_RUN) ?? '0';
  if (!/^(1|true|0|false)$/i.test(value)) throw notSentError(`${DRY_RUN} must be 1, true, 0 or false.`);
  return /^(1|true)$/i.test(value);
}

export function keyFrom(env: NodeJS.ProcessEnv): ApiKey {
  const id = trimPasted(env[KEY_ID] ?? '');
  const secret = trimPasted(env[KEY_SECRET] ?? '');
  const missing = [...(id ? [] : [KEY_ID]), ...(secret ? [] : [KEY_SECRET])];
  if (!missing.length) return { id, secret };
  const problem = `${missing.join(' and ')} ${missing.length > 1 ? 'are' : 'is'} empty or not set.`;
  throw notSentError(`${problem} An API key needs both its ID and its secret.`);
}

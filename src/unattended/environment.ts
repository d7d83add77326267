// The variables that let the command run without the editor.
import { usageError } from '../api/command-error.ts';
import { trimPasted } from '../base/text.ts';

export const KEY_ID = 'APPLIXURE_CLI_KEY_ID';
export const KEY_SECRET = 'APPLIXURE_CLI_KEY_SECRET';
export const SETTINGS = 'APPLIXURE_CLI_SETTINGS';
export const ACCOUNT = 'APPLIXURE_CLI_ACCOUNT';

export interface Key {
  id: string;
  secret: string;
}

/** True even if a variable is empty: a job whose secret did not arrive must not run as whoever is signed in. */
export function wantsKey(env: NodeJS.ProcessEnv): boolean {
  return env[KEY_ID] !== undefined || env[KEY_SECRET] !== undefined;
}

/** Undefined if it is not set. Throws if it is empty. */
export function optionalVariable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  const value = env[name];
  if (value === undefined) return undefined;
  // A file of variables that was saved on Windows leaves a CR at the end of each.
  const trimmed = trimPasted(value);
  if (!trimmed) throw usageError(`${name} is empty. Give it a value, or unset it. Nothing was sent.`);
  return trimmed;
}

export function keyFrom(env: NodeJS.ProcessEnv): Key {
  const id = trimPasted(env[KEY_ID] ?? '');
  const secret = trimPasted(env[KEY_SECRET] ?? '');
  const missing = [...(id ? [] : [KEY_ID]), ...(secret ? [] : [KEY_SECRET])];
  if (!missing.length) return { id, secret };
  const problem = `${missing.join(' and ')} ${missing.length > 1 ? 'are' : 'is'} empty or not set.`;
  throw usageError(`${problem} An API key needs both its ID and its secret. Nothing was sent.`);
}

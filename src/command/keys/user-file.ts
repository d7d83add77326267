// Reads the files that a user names, in any of the encodings that people save files in.
import { createReadStream } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { parse } from 'jsonc-parser';
import { notSentError, type CommandError } from '../../core/api/command-error.ts';
import { fileErrorReason } from '../../core/base/failure.ts';
import { decodeText, encodingProblem, jsonErrorPlace } from '../../core/base/json-text.ts';
import { readLimited } from '../../core/base/read-limited.ts';
import { isRecord } from '../../core/base/text.ts';

const MAX_BYTES = 4 << 20;

export interface UserFile {
  path: string;
  /** The variable or field that names the file, for use in messages. */
  namedIn: string;
  /** If true, messages do not repeat the path, because the user may have put the secret in its place. */
  hidesPath?: boolean;
}

export function fileError({ path, namedIn, hidesPath }: UserFile, problem: string): CommandError {
  return notSentError(`The file ${hidesPath ? '' : `"${path}" `}in ${namedIn} ${problem}`);
}

export async function readText(file: UserFile): Promise<string> {
  const read = async () => await readLimited(createReadStream(file.path), MAX_BYTES);
  const bytes = await read().catch((error: unknown) => {
    throw fileError(file, `cannot be read (${fileErrorReason(error)}). Check the path.`);
  });
  if (!bytes) throw fileError(file, `is over ${MAX_BYTES >> 20} MB. Check the path.`);
  const text = decodeText(bytes);
  const wrongEncoding = encodingProblem(text);
  if (wrongEncoding) throw fileError(file, wrongEncoding);
  return text;
}

/** Reads a JSON object. Comments and trailing commas are allowed, as in VS Code's settings.json. */
export async function readObject(file: UserFile): Promise<{ text: string; object: Record<string, unknown> }> {
  const text = await readText(file);
  const place = jsonErrorPlace(text, { allowsComments: true });
  if (place) throw fileError(file, `is not valid JSON${place}. Correct it.`);
  const object: unknown = parse(text, [], { allowTrailingComma: true });
  if (!isRecord(object)) throw fileError(file, 'must contain a JSON object, as settings.json does.');
  return { text, object };
}

/** Resolves a relative path against the folder of the file that contains it. */
export function pathFrom({ path }: UserFile, typed: string): string {
  return /^~[/\\]/.test(typed) ? join(homedir(), typed.slice(2)) : resolve(dirname(path), typed);
}

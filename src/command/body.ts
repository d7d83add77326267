// Reads the request body for --input, in any of the encodings that people save files in.
import { createReadStream } from 'node:fs';
import { notSentError } from '../core/api/command-error.ts';
import { MAX_BODY_BYTES } from '../core/api/request.ts';
import { fileErrorReason } from '../core/base/failure.ts';
import { decodeText, encodingProblem, jsonErrorPlace } from '../core/base/json-text.ts';
import { readLimited } from '../core/base/read-limited.ts';
import type { Io } from './arguments.ts';

const GIVE_TYPE = 'give its type with -H "Content-Type: ..."';

const TOO_LARGE = `The body is over the limit of ${MAX_BODY_BYTES >> 20} MB. Use "applixure token" with a program that can upload it.`;

/** Validates JSON and returns it encoded as UTF-8. */
function asJson(name: string, bytes: Buffer): Buffer {
  const text = decodeText(bytes);
  const wrongEncoding = encodingProblem(text);
  if (wrongEncoding) throw notSentError(`${name} ${wrongEncoding} If it is not JSON, ${GIVE_TYPE}.`);
  if (!text.trim()) throw notSentError(`${name} is empty.`);
  const place = jsonErrorPlace(text);
  if (place) throw notSentError(`${name} is not valid JSON${place}. Correct it, or ${GIVE_TYPE}.`);
  if (Buffer.byteLength(text) > MAX_BODY_BYTES) throw notSentError(TOO_LARGE);
  return Buffer.from(text);
}

export function inputName(path: string): string {
  return path === '-' ? 'Standard input' : `The file "${path}"`;
}

/** Reads a file, or standard input if the path is "-". Returns undefined if the content exceeds the size limit. */
export function readFileOrInput(path: string, standardInput: Io['input']): Promise<Buffer | undefined> {
  const read = async () => await readLimited(path === '-' ? standardInput() : createReadStream(path), MAX_BODY_BYTES);
  return read().catch((error: unknown) => {
    throw notSentError(`${inputName(path)} cannot be read (${fileErrorReason(error)}). Check its path.`);
  });
}

export async function readInput(path: string, isJson: boolean, standardInput: Io['input']): Promise<Uint8Array> {
  const bytes = await readFileOrInput(path, standardInput);
  if (!bytes) throw notSentError(TOO_LARGE);
  return isJson ? asJson(inputName(path), bytes) : bytes;
}

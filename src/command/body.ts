// The body of --input, from files as people save them.
import { createReadStream } from 'node:fs';
import { CommandError, notSentError } from '../core/api/command-error.ts';
import { MAX_BODY_BYTES } from '../core/api/request.ts';
import { fileErrorReason } from '../core/base/failure.ts';
import { decodeJsonText, jsonErrorPlace, placeOf } from '../core/base/json-text.ts';

const GIVE_TYPE = 'give its type with -H "Content-Type: ..."';

function withinLimit(size: number): void {
  if (size > MAX_BODY_BYTES)
    throw notSentError(
      `The body is over the limit of ${MAX_BODY_BYTES >> 20} MB. Use "applixure token" with a program that can upload it.`,
    );
}

async function readBytes(name: string, open: () => AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of open()) {
      size += chunk.length;
      withinLimit(size);
      chunks.push(chunk);
    }
  } catch (error) {
    if (error instanceof CommandError) throw error;
    throw notSentError(`${name} cannot be read (${fileErrorReason(error)}). Check --input.`);
  }
  return Buffer.concat(chunks);
}

/** Checks JSON, and gives it in UTF-8. */
async function asJson(name: string, bytes: Buffer): Promise<Buffer> {
  const { text, badByteAt } = decodeJsonText(bytes);
  if (text.includes('\0')) throw notSentError(`${name} is not text, so it cannot be JSON. To send it, ${GIVE_TYPE}.`);
  if (badByteAt !== undefined) {
    const fix = `If it is JSON, save it as UTF-8. If not, ${GIVE_TYPE}.`;
    throw notSentError(`${name} is neither UTF-8 nor UTF-16, at ${placeOf(text, badByteAt)}. ${fix}`);
  }
  if (!text.trim()) throw notSentError(`${name} is empty.`);
  const place = await jsonErrorPlace(text);
  if (place) throw notSentError(`${name} is not valid JSON${place}. Correct it, or ${GIVE_TYPE}.`);
  withinLimit(Buffer.byteLength(text));
  return Buffer.from(text);
}

export async function readInput(
  path: string,
  isJson: boolean,
  standardInput: () => AsyncIterable<Buffer>,
): Promise<Uint8Array> {
  const name = path === '-' ? 'Standard input' : `The file "${path}"`;
  const bytes = await readBytes(name, path === '-' ? standardInput : () => createReadStream(path));
  return isJson ? asJson(name, bytes) : bytes;
}

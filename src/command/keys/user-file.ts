// Reads the files that a user names, as people save them.
import { open } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { type CommandError, notSentError } from '../../core/api/command-error.ts';
import { fileErrorReason } from '../../core/base/failure.ts';
import { type DecodedText, decodeJsonText, jsonErrorPlace } from '../../core/base/json-text.ts';
import { isRecord, parseObject } from '../../core/base/text.ts';

const MAX_BYTES = 4 << 20;

export interface UserFile {
  path: string;
  /** Where it is named, for a message. */
  namedIn: string;
}

export function fileError({ path, namedIn }: UserFile, problem: string): CommandError {
  return notSentError(`The file "${path}" in ${namedIn} ${problem}`);
}

/** It can be a pipe, whose size is not known beforehand. */
export async function readText(file: UserFile): Promise<DecodedText & { bytes: Buffer }> {
  const buffer = Buffer.allocUnsafe(MAX_BYTES + 1);
  let size = 0;
  try {
    const handle = await open(file.path);
    try {
      for (let count = 1; count > 0 && size <= MAX_BYTES; size += count)
        count = (await handle.read(buffer, size)).bytesRead;
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw fileError(file, `cannot be read (${fileErrorReason(error)}). Check the path.`);
  }
  if (size > MAX_BYTES) throw fileError(file, `is over ${MAX_BYTES >> 20} MB. Check the path.`);
  const bytes = buffer.subarray(0, size);
  return { ...decodeJsonText(bytes), bytes };
}

/** JSON as VS Code's settings.json allows it, with comments and trailing commas. */
export async function readObject(file: UserFile): Promise<{ text: string; object: Record<string, unknown> }> {
  const { text: decoded, badByteAt, bytes } = await readText(file);
  // Notepad calls this encoding ANSI.
  const isWindowsCodePage = badByteAt !== undefined && !bytes.includes(0) && bytes[0] !== 0xef;
  const text = isWindowsCodePage ? new TextDecoder('windows-1252').decode(bytes) : decoded;
  const plain = parseObject(text);
  if (plain) return { text, object: plain };

  const place = await jsonErrorPlace(text, true);
  if (place) throw fileError(file, `is not valid JSON${place}. Correct it.`);
  const { parse } = await import('jsonc-parser');
  const object: unknown = parse(text, [], { allowTrailingComma: true });
  if (!isRecord(object)) throw fileError(file, 'must hold an object in braces, as settings.json does.');
  return { text, object };
}

/** A relative path counts from the file that it stands in. */
export function pathFrom({ path }: UserFile, typed: string): string {
  return /^~[/\\]/.test(typed) ? join(homedir(), typed.slice(2)) : resolve(dirname(path), typed);
}

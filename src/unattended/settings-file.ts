// Reads a file in the form of VS Code's settings.json.
import { createReadStream } from 'node:fs';
import { parse } from 'jsonc-parser';
import { type CommandError, usageError } from '../api/command-error.ts';
import { fileErrorReason } from '../base/failure.ts';
import { decodeJsonText, jsonErrorPlace } from '../base/json-text.ts';
import { isRecord } from '../base/text.ts';
import { SETTINGS } from './environment.ts';

const MAX_BYTES = 4 << 20;

type Tree = Record<string, unknown>;

/** Gives a setting's value by its full name. */
export type SettingsFile = (name: string) => unknown;

export function settingsError(path: string, problem: string): CommandError {
  return usageError(`The file "${path}" in ${SETTINGS} ${problem} Nothing was sent.`);
}

async function readText(path: string): Promise<string> {
  const chunks: Buffer[] = [];
  try {
    // `end` is inclusive, so this reads one byte too many of a file that is too large.
    for await (const chunk of createReadStream(path, { end: MAX_BYTES })) chunks.push(chunk as Buffer);
  } catch (error) {
    throw settingsError(path, `cannot be read (${fileErrorReason(error)}). Check the path.`);
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > MAX_BYTES) throw settingsError(path, `is over ${MAX_BYTES >> 20} MB. Check the path.`);
  const { text, badByteAt } = decodeJsonText(bytes);
  // Notepad calls this encoding ANSI.
  const isWindowsCodePage = badByteAt !== undefined && !bytes.includes(0) && bytes[0] !== 0xef;
  return isWindowsCodePage ? new TextDecoder('windows-1252').decode(bytes) : text;
}

function childOf(tree: unknown, name: string): unknown {
  return isRecord(tree) && Object.hasOwn(tree, name) ? tree[name] : undefined;
}

function merged(earlier: unknown, later: unknown): unknown {
  if (!isRecord(earlier) || !isRecord(later)) return later;
  const fromLater = Object.entries(later).map(([name, value]) => [name, merged(childOf(earlier, name), value)]);
  return { ...earlier, ...Object.fromEntries(fromLater) } as Tree;
}

/** As in VS Code, `"a.b": { "c": 1 }`, `"a.b.c": 1` and `"a": { "b": { "c": 1 } }` all mean the same. */
function toTree(settings: Tree): unknown {
  const own = Object.entries(settings).filter(([key]) => /^(applixure|http)(\.|$)/.test(key));
  const branches = own.map(([key, value]) => key.split('.').reduceRight((inner, name) => ({ [name]: inner }), value));
  return branches.reduce(merged, {});
}

export async function readSettingsFile(path: string): Promise<SettingsFile> {
  const text = await readText(path);
  const place = await jsonErrorPlace(text, true);
  if (place) throw settingsError(path, `is not valid JSON${place}. Correct it.`);
  const settings: unknown = parse(text, [], { allowTrailingComma: true });
  if (!isRecord(settings)) throw settingsError(path, 'must hold an object in braces, as settings.json does.');
  const tree = toTree(settings);
  return (name) => name.split('.').reduce(childOf, tree);
}

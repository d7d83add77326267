// A request's fields and body, from what people type and save.
import { createReadStream } from 'node:fs';
import { fileErrorReason } from '../base/failure.ts';
import { MAX_BODY_BYTES } from '../api/request.ts';
import { CommandError, usageError } from '../base/command-error.ts';
import { usage } from './arguments.ts';

export interface Field {
  key: string;
  value: string;
  typed: boolean;
}

const LITERAL = /^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?)$/;

export function fieldsAsQuery(fields: Field[]): string {
  // `%20` is a space to every server, `+` only to most.
  return String(new URLSearchParams(fields.map(({ key, value }): [string, string] => [key, value]))).replaceAll(
    '+',
    '%20',
  );
}

/** Written as text, so that a number keeps every digit. */
export function fieldsAsJson(fields: Field[]): Uint8Array {
  if (new Set(fields.map(({ key }) => key)).size < fields.length)
    throw usage('A JSON body can have each field only once. For a list, use --input.');
  const pairs = fields.map(
    ({ key, value, typed }) => `${JSON.stringify(key)}:${typed && LITERAL.test(value) ? value : JSON.stringify(value)}`,
  );
  return Buffer.from(`{${pairs.join(',')}}`);
}

function notSent(problem: string): Error {
  return usageError(`${problem} Nothing was sent.`);
}

function withinLimit(size: number): void {
  if (size > MAX_BODY_BYTES)
    throw notSent(
      `The body is over the limit of ${MAX_BODY_BYTES >> 20} MB. Use "applixure token" with a program that can upload it.`,
    );
}

function place(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** JSON starts with an ASCII character, so a zero byte beside it shows UTF-16 that has no byte order mark. */
function decode(bytes: Buffer, name: string): string {
  const bigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  const encoding = bigEndian ? 'utf-16be' : bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : 'utf-8';
  // Windows PowerShell can add a mark of its own in front of the file's.
  const read = (fatal: boolean) => new TextDecoder(encoding, { fatal }).decode(bytes).replace(/^\ufeff+/, '');
  try {
    return read(true);
  } catch {
    const where = place(read(false), read(false).indexOf('\ufffd'));
    throw notSent(`${name} is neither UTF-8 nor UTF-16, at ${where}. Save it as UTF-8.`);
  }
}

/** JSON.parse often names no place, and quotes the text, which can hold a password. */
async function syntaxError(text: string): Promise<string> {
  const { visit, printParseErrorCode } = await import('jsonc-parser');
  const errors: string[] = [];
  const onError = (code: Parameters<typeof printParseErrorCode>[0], offset: number) => {
    const words = printParseErrorCode(code).replace(/(?<=.)(?=[A-Z][a-z])/g, ' ');
    if (!errors.length) errors.push(` at ${place(text, offset)} (${words.toLowerCase()})`);
  };
  visit(text, { onError }, { disallowComments: true });
  return errors[0] ?? '';
}

export async function readInput(
  path: string,
  isJson: boolean,
  standardInput: () => AsyncIterable<Buffer>,
): Promise<Uint8Array> {
  const name = path === '-' ? 'Standard input' : `The file "${path}"`;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? standardInput() : (createReadStream(path) as AsyncIterable<Buffer>)) {
      size += chunk.length;
      withinLimit(size);
      chunks.push(chunk);
    }
  } catch (error) {
    if (error instanceof CommandError) throw error;
    throw notSent(`${name} cannot be read (${fileErrorReason(error)}). Check --input.`);
  }
  if (!isJson) return Buffer.concat(chunks);

  const text = decode(Buffer.concat(chunks), name);
  try {
    JSON.parse(text);
  } catch {
    const fix = 'Correct it, or give its type with -H "Content-Type: ...".';
    throw notSent(text.trim() ? `${name} is not valid JSON${await syntaxError(text)}. ${fix}` : `${name} is empty.`);
  }
  withinLimit(Buffer.byteLength(text));
  return Buffer.from(text);
}

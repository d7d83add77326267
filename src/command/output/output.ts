import { fstatSync, writeFileSync } from 'node:fs';
import type { CommandError } from '../../core/api/command-error.ts';
import type { Retry } from '../../core/api/request.ts';
import { describeFrames } from '../../core/base/stack.ts';

/** Standard output or standard error. */
export interface Output {
  readonly isTerminal: boolean;
  /** Resolves once all of it is written. */
  write(data: string | Uint8Array): Promise<void>;
}

function streamOutput(stream: NodeJS.WriteStream): Output {
  // The callback of each write reports the error. Without a listener, Node would also crash.
  stream.on('error', () => undefined);
  return {
    isTerminal: !!stream.isTTY,
    write: (data) =>
      new Promise((resolve, reject) => stream.write(data, (error) => (error ? reject(error) : resolve()))),
  };
}

/** Opens the output at its first use. Most calls never write to standard error. */
export function lazyOutput(open: () => Output): Output {
  let output: Output | undefined;
  const opened = () => (output ??= open());
  return {
    get isTerminal() {
      return opened().isTerminal;
    },
    write: (data) => opened().write(data),
  };
}

/** Node's own stream for a file does not notice when a full disk takes only a part of a write. */
function fileOutput(descriptor: number): Output {
  return {
    isTerminal: false,
    write: (data) => Promise.resolve().then(() => writeFileSync(descriptor, data)),
  };
}

function isFile(descriptor: number): boolean {
  try {
    return fstatSync(descriptor).isFile();
  } catch {
    // Windows cannot say so of every handle.
    return false;
  }
}

/** applixure.exe gives the command pipes, and says in a variable which of them lead to a console. */
export function openOutput(descriptor: 1 | 2, env: NodeJS.ProcessEnv): Output {
  if (isFile(descriptor)) return fileOutput(descriptor);
  const output = streamOutput(descriptor === 1 ? process.stdout : process.stderr);
  const isRelayed = !!env.APPLIXURE_LAUNCHER_TERMINALS?.includes(String(descriptor));
  return { ...output, isTerminal: output.isTerminal || isRelayed };
}

function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** In ASCII, which every Windows code page reads the same. */
export function asciiJson(value: unknown): string {
  return inAscii(JSON.stringify(value));
}

/** Escapes every other character in one line of JSON, or in a part of one. */
export function inAscii(json: string): string {
  return json.replace(/[^ -~]/g, escaped);
}

/** Spells out what would steer a terminal or reorder its text. Inside a JSON string, the value stays the same. */
export function escapeControlCharacters(text: string): string {
  return text.replace(/(?!\r\n)[^\t\n -~\xa0-\u2029\u202f-\u2065\u206a-\uffff]/g, escaped);
}

/** Prints a line. A message that cannot be shown must not end the call. */
export async function printLine(err: Output, text: string): Promise<void> {
  await err.write(`${escapeControlCharacters(text)}\n`).catch(() => undefined);
}

/** Prints a line that is only for a person who is watching, and not for a script's log. */
export async function note(err: Output, text: string): Promise<void> {
  if (err.isTerminal) await printLine(err, text);
}

/** Prints an error's message. With `isVerbose`, the stack of an unexpected error comes first. */
export async function printError(err: Output, error: CommandError, isVerbose = false, prefix = ''): Promise<void> {
  const { frames } = error.fields;
  if (frames && isVerbose) await printLine(err, describeFrames(frames));
  await printLine(err, `applixure: ${prefix}${error.message}`);
}

export function noteRetry(err: Output, { status, waitMs }: Retry): Promise<void> {
  return note(err, `HTTP ${status}. Trying again in ${Math.ceil(waitMs / 1000)} s.`);
}

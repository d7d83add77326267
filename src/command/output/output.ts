import { fstatSync, writeFileSync } from 'node:fs';
import type { CommandError } from '../../core/api/command-error.ts';
import type { Retry } from '../../core/api/request.ts';
import { describeFrames } from '../../core/base/stack.ts';

/** A stream that the command writes to: standard output or standard error. */
export interface Output {
  readonly isTerminal: boolean;
  /** Resolves when all of the data has been written. */
  write(data: string | Uint8Array): Promise<void>;
}

function streamOutput(stream: NodeJS.WriteStream): Output {
  // Each write's callback reports the error. This listener only prevents Node from crashing on it.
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

/**
 * Writes to a file descriptor directly. Node's file stream does not notice when a full disk accepts only part of a
 * write.
 */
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
    // On Windows, this check fails for some kinds of handle.
    return false;
  }
}

/**
 * Opens standard output or standard error. applixure.exe connects the command to pipes, and sets a variable that says
 * which of them lead to a console.
 */
export function openOutput(descriptor: 1 | 2, env: NodeJS.ProcessEnv): Output {
  if (isFile(descriptor)) return fileOutput(descriptor);
  const output = streamOutput(descriptor === 1 ? process.stdout : process.stderr);
  const isRelayed = !!env.APPLIXURE_LAUNCHER_TERMINALS?.includes(String(descriptor));
  return { ...output, isTerminal: output.isTerminal || isRelayed };
}

function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Serializes a value as ASCII-only JSON, which reads the same in every Windows code page. */
export function asciiJson(value: unknown): string {
  return inAscii(JSON.stringify(value));
}

/** Escapes the non-ASCII characters in one line of JSON, or in a part of one. */
export function inAscii(json: string): string {
  return json.replace(/[^ -~]/g, escaped);
}

/**
 * Escapes characters that would control a terminal or reorder its text. Inside a JSON string, this does not change the
 * value.
 */
export function escapeControlCharacters(text: string): string {
  return text.replace(/(?!\r\n)[^\t\n -~\xa0-\u2029\u202f-\u2065\u206a-\uffff]/g, escaped);
}

/** Prints a line and ignores write errors, because a message that cannot be shown must not end the call. */
export async function printLine(err: Output, text: string): Promise<void> {
  await err.write(`${escapeControlCharacters(text)}\n`).catch(() => undefined);
}

/** Prints a line only to a terminal, so that it does not appear in a script's log. */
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

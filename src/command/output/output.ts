import { appendFileSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { isatty, WriteStream } from 'node:tty';

/** Standard output or standard error. */
export interface Output {
  readonly isTerminal: boolean;
  /** Resolves once all of it is written. */
  write(data: string | Uint8Array): Promise<void>;
}

/** Node 20.19 and 22.15 to 22.19 add a backslash to the first, which then names nothing. */
const WINDOWS_CONSOLE_PATHS = [String.raw`\\.\CONOUT$`, String.raw`\\.\Global\CONOUT$`];

function streamOutput(stream: NodeJS.WriteStream): Output {
  // The callback of each write reports the error. Without a listener, Node would also crash.
  stream.on('error', () => undefined);
  return {
    isTerminal: !!stream.isTTY,
    write: (data) =>
      new Promise((resolve, reject) => stream.write(data, (error) => (error ? reject(error) : resolve()))),
  };
}

/** Node's own stream for a file does not notice when a full disk takes only a part of a write. */
function fileOutput(descriptor: number): Output {
  return {
    isTerminal: false,
    write: (data) => Promise.resolve().then(() => writeFileSync(descriptor, data)),
  };
}

/** For text that a Windows console shows in whichever code page it has. */
function asciiOutput(write: (text: string) => void): Output {
  const inAscii = (text: string) => text.replace(/[^\t\r\n -~]/g, escaped).replace(/\r?\n/g, '\r\n');
  const decoder = new StringDecoder();
  return {
    isTerminal: false,
    write: (data) => Promise.resolve().then(() => write(inAscii(decoder.write(Buffer.from(data))))),
  };
}

function reopenConsole(): Output | undefined {
  for (const path of WINDOWS_CONSOLE_PATHS) {
    try {
      return streamOutput(new WriteStream(openSync(path, 'r+')));
    } catch {
      continue;
    }
  }
  return undefined;
}

function kindOf(descriptor: number): 'file' | 'null device' | 'write-only console' | 'other' {
  try {
    const stats = fstatSync(descriptor);
    if (stats.isCharacterDevice() && !isatty(descriptor)) return 'null device';
    return stats.isFile() ? 'file' : 'other';
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return process.platform === 'win32' && code === 'EISDIR' ? 'write-only console' : 'other';
  }
}

export function openOutput(descriptor: 1 | 2): Output {
  const kind = kindOf(descriptor);
  if (kind === 'file') return fileOutput(descriptor);
  // VS Code's Node on Windows, Code.exe, opens the console for writing only. Node then does not know it for a
  // terminal, and would garble accents. Opened again for reading too, it works as usual.
  if (kind === 'write-only console') return reopenConsole() ?? asciiOutput((text) => writeFileSync(descriptor, text));
  return streamOutput(descriptor === 1 ? process.stdout : process.stderr);
}

/**
 * Code.exe does not attach to the console when its standard output is captured, and its standard error is then the
 * null device. The launcher has the console, so it offers a file and prints that.
 */
export function openErrorOutput(messageFile: string | undefined): Output {
  return messageFile && kindOf(2) === 'null device'
    ? asciiOutput((text) => appendFileSync(messageFile, text))
    : openOutput(2);
}

function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** In ASCII, which every Windows code page reads the same. */
export function asciiJson(value: unknown): string {
  return asAsciiLine(JSON.stringify(value));
}

/** The same for text that is JSON already. Its numbers stay as they are. */
export function asAsciiLine(json: string): string {
  return json
    .trim()
    .replace(/[\t\r\n]\s*/g, '')
    .replace(/[^ -~]/g, escaped);
}

/** Spells out what would steer a terminal or reorder its text. Inside a JSON string, the value stays the same. */
export function harmless(text: string): string {
  return text.replace(/(?!\r\n)[^\t\n -~\xa0-\u2029\u202f-\u2065\u206a-\uffff]/g, escaped);
}

/** Prints a line. A message that cannot be shown must not end the call. */
export async function tell(err: Output, text: string): Promise<void> {
  await err.write(`${harmless(text)}\n`).catch(() => undefined);
}

/** Prints a line that is only for a person who is watching, and not for a script's log. */
export async function note(err: Output, text: string): Promise<void> {
  if (err.isTerminal) await tell(err, text);
}

// A reply on standard output: the server's own bytes in a pipe, and something safe to read on a terminal.
import type { Head } from '../api/request.ts';
import type { Io } from './arguments.ts';
import { harmless, type Output } from './output.ts';

/** More JSON than this is shown as it comes. */
const MAX_INDENTED = 16 << 20;
const TEXT = /^text\/|[/+](json|xml)\b|ndjson|javascript|urlencoded/i;
const BINARY = /^(image|audio|video|font)\/|pdf|zip/i;

/** Where a body goes. */
export interface Sink {
  /** Resolves false if no more is wanted of a request that succeeded. */
  write(bytes: Uint8Array): Promise<boolean>;
  end(succeeded: boolean): Promise<void>;
}

export function headerOf({ headers }: Head, wanted: string): string {
  return headers.find(([name]) => name === wanted)?.[1] ?? '';
}

export function printHead({ status, reason, headers }: Head, out: Output): Promise<void> {
  const lines = [`HTTP/1.1 ${status} ${reason}`, ...headers.map(([name, value]) => `${name}: ${value}`), '', ''];
  const bytes = Buffer.from(lines.join('\r\n'), 'latin1');
  return out.write(out.isTerminal ? harmless(bytes.toString()) : bytes);
}

/** Changes only the space between tokens, so every number and escape stays as it is. Other text is left alone. */
export function indent(text: string): string {
  try {
    JSON.parse(text);
  } catch {
    return text;
  }
  let depth = 0;
  const line = () => `\n${'  '.repeat(Math.min(depth, 40))}`;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g, (token) => {
    if (token[0] === '"') return token;
    if (token === '{' || token === '[') return (depth++, token + line());
    if (token === '}' || token === ']') return (depth--, line() + token);
    return token === ',' ? token + line() : token === ':' ? ': ' : token.replace(/\s/g, '');
  });
}

function decoderFor(type: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(type)?.[1]);
  } catch {
    return new TextDecoder();
  }
}

function terminal(head: Head, { out, err }: Io): Sink {
  const type = headerOf(head, 'content-type');
  const decoder = decoderFor(type);
  let kind: 'json' | 'text' | 'binary' | undefined;
  let [held, last] = ['', '\n'];
  const show = async (text: string) => {
    last = text.at(-1) ?? last;
    await out.write(harmless(text.replaceAll('\r\n', '\n')));
  };
  return {
    async write(bytes) {
      const text = decoder.decode(bytes, { stream: true });
      if (!kind) {
        const binary = !TEXT.test(type) && (BINARY.test(type) || /[\0\ufffd]/.test(text));
        kind = binary ? 'binary' : /^\s*([{[]|$)/.test(text) ? 'json' : 'text';
        if (binary)
          await err.write(
            'applixure: The reply is binary data, and is not printed. Save it with -o FILE, or pipe it.\n',
          );
      }
      if (kind === 'binary') return head.status >= 300;
      held += text;
      if (kind === 'json' && held.length <= MAX_INDENTED) return true;
      // A line's CR and LF can arrive apart.
      const ready = held.replace(/\r$/, '');
      [kind, held] = ['text', held.slice(ready.length)];
      await show(ready);
      return true;
    },
    async end() {
      if (kind === 'binary') return;
      const rest = held + decoder.decode();
      held = '';
      await show(kind === 'json' ? indent(rest) : rest);
      if (last !== '\n') await show('\n');
    },
  };
}

export function printer(head: Head, io: Io): Sink {
  if (io.out.isTerminal) return terminal(head, io);
  return {
    write: (bytes) =>
      io.out.write(bytes).then(
        () => true,
        (error: NodeJS.ErrnoException) => {
          // The reader has had enough, as `head` does. That does not make the request a failure.
          if (error.code !== 'EPIPE') throw error;
          return head.status >= 300;
        },
      ),
    end: () => Promise.resolve(),
  };
}

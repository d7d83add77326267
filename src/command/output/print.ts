// Prints a response body to standard output. A pipe gets the server's exact bytes, and a terminal gets text that is
// safe to display.
import { MIMEType } from 'node:util';
import { headerValue, type ResponseHead } from '../../core/api/request.ts';
import { isJson } from '../../core/base/text.ts';
import { isJsonLinesType } from '../../core/http/media-type.ts';
import type { Io } from '../arguments.ts';
import { indent } from './indent.ts';
import { escapeControlCharacters, type Output } from './output.ts';

/** JSON larger than this is printed as it arrives, without indentation. */
const MAX_INDENTED = 4 << 20;

const TEXT = /^text\/|[/+](json|xml)\b|ndjson|jsonl|javascript|urlencoded/i;
const BINARY = /^(image|audio|video|font)\/|pdf|zip/i;

/** A destination for the chunks of a response body. */
export interface Sink {
  write(bytes: Uint8Array): Promise<void>;
  end(): Promise<void>;
}

/** Ends a call whose binary response cannot be shown on a terminal. The user has already been told why. */
export class BinaryResponse extends Error {}

export function headerOf({ headers }: ResponseHead, name: string): string {
  return headerValue(headers, name) ?? '';
}

export function printHead({ status, reason, headers }: ResponseHead, out: Output): Promise<void> {
  const lines = [`HTTP/1.1 ${status} ${reason}`, ...headers.map(([name, value]) => `${name}: ${value}`), '', ''];
  const bytes = Buffer.from(lines.join('\r\n'), 'latin1');
  return out.write(out.isTerminal ? escapeControlCharacters(bytes.toString()) : bytes);
}

/**
 * How a body is displayed. `json` is buffered until it is complete, `lines` is indented line by line, and `text` is
 * printed as it arrives.
 */
type Kind = 'json' | 'lines' | 'text' | 'binary';

/** Returns true if the body is binary. If the Content-Type does not decide that, the sample in `decoded` does. */
export function isBinary(decoded: string, contentType: string): boolean {
  return !TEXT.test(contentType) && (BINARY.test(contentType) || /[\0\ufffd]/.test(decoded));
}

function kindOf(start: string, contentType: string): Kind {
  if (isBinary(start, contentType)) return 'binary';
  return !isJsonLinesType(contentType) && /^\s*([{[]|$)/.test(start) ? 'json' : 'text';
}

class TerminalPrinter implements Sink {
  private readonly decoder: InstanceType<typeof TextDecoder>;
  private kind?: Kind;
  /** The text that has been received but not printed yet. */
  private held = '';
  private hasSeenLineEnd = false;
  private lastShown = '\n';

  constructor(
    private readonly contentType: string,
    private readonly io: Io,
  ) {
    this.decoder = decoderFor(contentType);
  }

  async end(): Promise<void> {
    if (!this.kind || this.kind === 'binary') return;
    const rest = this.held + this.decoder.decode();
    await this.show(this.kind === 'text' ? rest : indent(rest));
    if (this.lastShown !== '\n') await this.show('\n');
  }

  async write(bytes: Uint8Array): Promise<void> {
    const text = this.decoder.decode(bytes, { stream: true });
    if (!text || this.kind === 'binary') return;
    this.kind ??= kindOf(text, this.contentType);
    if (this.kind !== 'binary') return this.add(text);
    await this.io.err.write(
      'applixure: The response is binary data, and is not printed. Save it with -o FILE, or pipe it.\n',
    );
    throw new BinaryResponse();
  }

  private async add(text: string): Promise<void> {
    this.held += text;
    const endsLine = text.includes('\n');
    if (this.kind === 'json' && endsLine && !this.hasSeenLineEnd) {
      this.hasSeenLineEnd = true;
      // If the first line is a complete JSON value, the body is treated as JSON Lines.
      if (isJson(this.held.slice(0, this.held.indexOf('\n')))) this.kind = 'lines';
    }
    if (this.held.length > MAX_INDENTED) this.kind = 'text';

    if (this.kind === 'lines' && endsLine) {
      const lines = this.held.split(/\r?\n/);
      this.held = lines.pop() ?? '';
      await this.show(
        lines
          .filter(Boolean)
          .map((line) => `${indent(line)}\n`)
          .join(''),
      );
    } else if (this.kind === 'text') {
      // The CR and the LF of one line ending can arrive in different chunks.
      const ready = this.held.endsWith('\r') ? this.held.slice(0, -1) : this.held;
      this.held = this.held.slice(ready.length);
      await this.show(ready);
    }
  }

  private async show(text: string): Promise<void> {
    this.lastShown = text.at(-1) ?? this.lastShown;
    await this.io.out.write(escapeControlCharacters(text.replaceAll('\r\n', '\n')));
  }
}

export function printer(head: ResponseHead, io: Io): Sink {
  if (io.out.isTerminal) return new TerminalPrinter(headerOf(head, 'content-type'), io);
  return { write: (bytes) => io.out.write(bytes), end: () => Promise.resolve() };
}

/** Returns a decoder for the charset in the Content-Type header, or for UTF-8 if the charset is missing or unknown. */
export function decoderFor(contentType: string): InstanceType<typeof TextDecoder> {
  // Most responses name no charset. Checking for that first avoids a slow exception for each response without a content
  // type.
  if (!/charset/i.test(contentType)) return new TextDecoder();
  try {
    return new TextDecoder(new MIMEType(contentType).params.get('charset') ?? undefined);
  } catch {
    return new TextDecoder();
  }
}

// A reply on standard output: the server's own bytes in a pipe, and something safe to read on a terminal.
import type { Head } from '../../core/api/request.ts';
import type { Io } from '../arguments.ts';
import { indent, isJson } from './indent.ts';
import { harmless, type Output } from './output.ts';

/** More JSON than this is shown as it comes. */
const MAX_INDENTED = 16 << 20;
const JSON_LINES = /ndjson|jsonl|json-seq/i;
const TEXT = /^text\/|[/+](json|xml)\b|ndjson|jsonl|javascript|urlencoded/i;
const BINARY = /^(image|audio|video|font)\/|pdf|zip/i;

/** Where a body goes. */
export interface Sink {
  write(bytes: Uint8Array): Promise<void>;
  end(): Promise<void>;
}

/** Ends a call whose reply a terminal cannot show. The user has been told. */
export class BinaryReply extends Error {}

export function headerOf({ headers }: Head, wanted: string): string {
  return headers.find(([name]) => name === wanted)?.[1] ?? '';
}

export function printHead({ status, reason, headers }: Head, out: Output): Promise<void> {
  const lines = [`HTTP/1.1 ${status} ${reason}`, ...headers.map(([name, value]) => `${name}: ${value}`), '', ''];
  const bytes = Buffer.from(lines.join('\r\n'), 'latin1');
  return out.write(out.isTerminal ? harmless(bytes.toString()) : bytes);
}

/** `json` is held back until it is whole, `lines` is indented line by line, and `text` is shown as it comes. */
type Kind = 'json' | 'lines' | 'text' | 'binary';

function kindOf(start: string, contentType: string): Kind {
  if (!TEXT.test(contentType) && (BINARY.test(contentType) || /[\0\ufffd]/.test(start))) return 'binary';
  return !JSON_LINES.test(contentType) && /^\s*([{[]|$)/.test(start) ? 'json' : 'text';
}

class TerminalPrinter implements Sink {
  /** The first bytes, until they show their encoding. */
  private start = Buffer.alloc(0);
  private decoder?: InstanceType<typeof TextDecoder>;
  private kind?: Kind;
  /** Text that has not been shown yet. */
  private held = '';
  private hasSeenLineEnd = false;
  private lastShown = '\n';

  constructor(
    private readonly contentType: string,
    private readonly io: Io,
  ) {}

  async write(bytes: Uint8Array): Promise<void> {
    if (this.decoder) return this.add(this.decoder.decode(bytes, { stream: true }));
    this.start = Buffer.concat([this.start, bytes]);
    if (showsEncoding(this.start)) await this.begin();
  }

  async end(): Promise<void> {
    if (!this.decoder && this.start.length) await this.begin();
    if (!this.decoder || this.kind === 'binary') return;
    const rest = this.held + this.decoder.decode();
    await this.show(this.kind === 'text' ? rest : indent(rest));
    if (this.lastShown !== '\n') await this.show('\n');
  }

  private async begin(): Promise<void> {
    this.decoder = decoderFor(this.start, this.contentType);
    const text = this.decoder.decode(this.start, { stream: true });
    this.kind = kindOf(text, this.contentType);
    if (this.kind !== 'binary') return this.add(text);
    await this.io.err.write(
      'applixure: The reply is binary data, and is not printed. Save it with -o FILE, or pipe it.\n',
    );
    throw new BinaryReply();
  }

  private async add(text: string): Promise<void> {
    if (this.kind === 'binary') return;
    this.held += text;
    const endsLine = text.includes('\n');
    if (this.kind === 'json' && endsLine && !this.hasSeenLineEnd) {
      this.hasSeenLineEnd = true;
      // A first line that is whole JSON can only be followed by more such lines.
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
      // A line's CR and LF can arrive apart.
      const ready = this.held.endsWith('\r') ? this.held.slice(0, -1) : this.held;
      this.held = this.held.slice(ready.length);
      await this.show(ready);
    }
  }

  private async show(text: string): Promise<void> {
    this.lastShown = text.at(-1) ?? this.lastShown;
    await this.io.out.write(harmless(text.replaceAll('\r\n', '\n')));
  }
}

export function printer(head: Head, io: Io): Sink {
  if (io.out.isTerminal) return new TerminalPrinter(headerOf(head, 'content-type'), io);
  return { write: (bytes) => io.out.write(bytes), end: () => Promise.resolve() };
}

/** Markup declares its encoding within this many bytes. */
const DECLARATION_BYTES = 1024;
const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** False while more bytes could still bring a declaration. */
export function showsEncoding(start: Buffer): boolean {
  const isMarkup = /^\s*</.test(start.toString('latin1', 0, DECLARATION_BYTES));
  return start.length >= (isMarkup ? DECLARATION_BYTES : 3);
}

function declaredEncoding(start: Buffer, contentType: string): string | undefined {
  const hex = start.toString('hex', 0, 3);
  const [, marked] = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => hex.startsWith(mark)) ?? [];
  const [, inHeader] = /charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType) ?? [];
  const markup = start.toString('latin1', 0, DECLARATION_BYTES);
  const [, inMarkup] = /<(?:\?xml[^>]*encoding|meta[^>]*charset)\s*=\s*["']?([\w.:-]+)/i.exec(markup) ?? [];
  // Text that could be read as ASCII to find that declaration is not in UTF-16.
  const isUsable = markup.trimStart().startsWith('<') && !/^utf-?16/i.test(inMarkup ?? '');
  return marked ?? inHeader ?? (isUsable ? inMarkup : undefined);
}

/** By the byte order mark, the Content-Type, or an XML or HTML declaration. UTF-8 if none of them names a known one. */
export function decoderFor(start: Buffer, contentType: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(declaredEncoding(start, contentType));
  } catch {
    return new TextDecoder();
  }
}

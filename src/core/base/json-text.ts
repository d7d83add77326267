// JSON in a file that a person saved: its encoding, and where it is wrong.
import type { JSONVisitor, ParseErrorCode } from 'jsonc-parser';

export interface DecodedText {
  text: string;
  /** Where in `text` the first byte was that its encoding does not allow. */
  badByteAt?: number;
}

/** JSON starts with an ASCII character, so a zero byte beside it shows UTF-16 that has no byte order mark. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

export function decodeJsonText(bytes: Buffer): DecodedText {
  // Windows PowerShell can add a byte order mark of its own in front of the file's.
  const read = (fatal: boolean) => new TextDecoder(encodingOf(bytes), { fatal }).decode(bytes).replace(/^\ufeff+/, '');
  try {
    return { text: read(true) };
  } catch {
    const text = read(false);
    return { text, badByteAt: text.indexOf('\ufffd') };
  }
}

export function placeOf(text: string, offset: number): string {
  let line = 1;
  let lineStart = 0;
  for (const lineBreak of text.slice(0, offset).matchAll(/\r\n?|\n/g)) {
    line++;
    lineStart = lineBreak.index + lineBreak[0].length;
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}

/**
 * Like " at line 2, column 7 (comma expected)", or empty if no error is found. JSON.parse often names no place, and
 * quotes the text, which can hold a password. It also builds the value, which can take thirty times the text's memory.
 */
export async function jsonErrorPlace(text: string, allowsComments = false): Promise<string> {
  const { visit, printParseErrorCode } = await import('jsonc-parser');
  let place = '';
  const onError = (code: ParseErrorCode, offset: number) => {
    if (place) return;
    const words = printParseErrorCode(code).replace(/(?<=.)(?=[A-Z][a-z])/g, ' ');
    place = ` at ${placeOf(text, offset)} (${words.toLowerCase()})`;
  };
  try {
    visit(text, { onError }, { disallowComments: !allowsComments, allowTrailingComma: allowsComments });
  } catch {
    // The parser runs out of stack in text that is nested thousands deep.
    place ||= ' (it is nested too deeply)';
  }
  return place;
}

/** The named members of a JSON object, without building the rest. An object or list is given as `{}`. Undefined if the text is no JSON. */
export async function topLevelValues(text: string, names: string[]): Promise<Map<string, unknown> | undefined> {
  const { visit } = await import('jsonc-parser');
  const values = new Map<string, unknown>();
  let depth = 0;
  let member = '';
  const found = (value: unknown) => {
    if (depth === 1 && names.includes(member)) values.set(member, value);
  };
  const enter = () => {
    found({});
    depth++;
  };
  const leave = () => void depth--;
  const visitor: JSONVisitor = {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onObjectEnd: leave,
    onArrayEnd: leave,
    onObjectProperty: (name) => void (member = name),
    onLiteralValue: found,
    onError() {
      throw new SyntaxError();
    },
  };
  try {
    visit(text, visitor, { disallowComments: true });
    return values;
  } catch {
    return undefined;
  }
}

// JSON in a file that a person saved: its encoding, and where it is wrong.
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';

/** UTF-8, or UTF-16 by its byte order mark. Any other byte becomes U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  // Windows PowerShell can add a byte order mark of its own in front of the file's.
  return legacyHookDecode(bytes).replace(/^\ufeff+/, '');
}

/** What is wrong with decoded text that was in another encoding. UTF-16 with no mark reads as zero bytes. */
export function encodingProblem(text: string): string | undefined {
  const offset = text.search(/[\0\ufffd]/);
  if (offset < 0) return undefined;
  return `is neither UTF-8 nor UTF-16 with a byte order mark, at ${placeOf(text, offset)}. Save it as UTF-8.`;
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
export function jsonErrorPlace(text: string, { allowsComments = false, isOneLine = false } = {}): string {
  let place = '';
  const onError = (code: ParseErrorCode, offset: number) => {
    if (place) return;
    const words = printParseErrorCode(code).replace(/(?<=.)(?=[A-Z][a-z])/g, ' ');
    place = ` at ${isOneLine ? `column ${offset + 1}` : placeOf(text, offset)} (${words.toLowerCase()})`;
  };
  try {
    visit(text, { onError }, { disallowComments: !allowsComments, allowTrailingComma: allowsComments });
  } catch {
    // The parser runs out of stack in text that is nested thousands deep.
    place ||= ' (it is nested too deeply)';
  }
  return place;
}

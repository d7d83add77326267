// Decodes a JSON file that a person saved, and locates any syntax error in it.
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { type ParseErrorCode, printParseErrorCode, visit } from 'jsonc-parser';

/** Decodes UTF-8, or UTF-16 if there is a byte order mark. Invalid bytes become U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  // Windows PowerShell can add its own byte order mark in front of the file's mark.
  return legacyHookDecode(bytes).replace(/^\ufeff+/, '');
}

/**
 * Returns a message if the decoded text shows signs of another encoding. UTF-16 without a byte order mark decodes with
 * zero bytes in it.
 */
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
 * Returns text such as " at line 2, column 7 (comma expected)", or an empty string if there is no error. JSON.parse is
 * not used, because it often gives no position, quotes text that can contain a password, and can need thirty times the
 * text's size in memory.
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
    // The parser overflows the stack on text that is nested thousands of levels deep.
    place ||= ' (it is nested too deeply)';
  }
  return place;
}

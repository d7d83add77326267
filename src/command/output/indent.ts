import { format } from 'jsonc-parser';
import { isJson } from '../../core/base/text.ts';

/** The deepest nesting that is indented. Each level lengthens every line inside it, so the output needs a limit. */
const MAX_DEPTH = 100;

function isTooDeep(json: string): boolean {
  let depth = 0;
  // Each match is a whole string or a bracket, so brackets inside strings do not count.
  for (const [token] of json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]/g)) {
    if (token === '[' || token === '{') depth++;
    if (token === ']' || token === '}') depth--;
    if (depth > MAX_DEPTH) return true;
  }
  return false;
}

/**
 * Indents JSON text. Only whitespace changes, so numbers and escapes stay exactly as they are. Text that is not JSON is
 * returned unchanged.
 */
export function indent(text: string): string {
  if (!isJson(text) || isTooDeep(text)) return text;
  // The edits are applied here because the library's `applyEdits` copies the whole text for each edit.
  const parts: string[] = [];
  let end = 0;
  for (const { offset, length, content } of format(text, undefined, { tabSize: 2, insertSpaces: true, eol: '\n' })) {
    parts.push(text.slice(end, offset), content);
    end = offset + length;
  }
  return parts.join('') + text.slice(end);
}

import { format } from 'jsonc-parser';
import { isJson } from '../../core/base/text.ts';

/** Each level adds to every line inside it, so deeper text would grow without bound. */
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

/** Changes only the space between tokens, so every number and escape stays as it is. Other text is left alone. */
export function indent(text: string): string {
  if (!isJson(text) || isTooDeep(text)) return text;
  // The library's own `applyEdits` copies the text for each edit.
  const parts: string[] = [];
  let end = 0;
  for (const { offset, length, content } of format(text, undefined, { tabSize: 2, insertSpaces: true, eol: '\n' })) {
    parts.push(text.slice(end, offset), content);
    end = offset + length;
  }
  return parts.join('') + text.slice(end);
}

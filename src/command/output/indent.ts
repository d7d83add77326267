import { format, visit } from 'jsonc-parser';

/** Each level adds to every line inside it, so deeper text would grow without bound. */
const MAX_DEPTH = 100;

export function isJson(text: string): boolean {
  let depth = 0;
  const refuse = () => {
    throw new SyntaxError();
  };
  const enter = () => {
    depth++;
    if (depth > MAX_DEPTH) refuse();
  };
  const leave = () => void depth--;
  const visitor = { onObjectBegin: enter, onArrayBegin: enter, onObjectEnd: leave, onArrayEnd: leave, onError: refuse };
  try {
    visit(text, visitor, { disallowComments: true });
    return true;
  } catch {
    return false;
  }
}

/** Changes only the space between tokens, so every number and escape stays as it is. Other text is left alone. */
export function indent(text: string): string {
  if (!isJson(text)) return text;
  // The library's own `applyEdits` copies the text for each edit.
  const parts: string[] = [];
  let end = 0;
  for (const { offset, length, content } of format(text, undefined, { tabSize: 2, insertSpaces: true, eol: '\n' })) {
    parts.push(text.slice(end, offset), content);
    end = offset + length;
  }
  return parts.join('') + text.slice(end);
}

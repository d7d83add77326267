const MAX_DEPTH = 40;
const SPACE = /\s*/y;

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The index after the closing quote. A regular expression would run out of stack on a string of many megabytes. */
function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at + 1;
}

function skipSpace(json: string, at: number): number {
  SPACE.lastIndex = at;
  SPACE.test(json);
  return SPACE.lastIndex;
}

/** Changes only the space between tokens, so every number and escape stays as it is. Other text is left alone. */
export function indent(text: string): string {
  if (!isJson(text)) return text;
  let result = '';
  let depth = 0;
  let previous = '';
  const newLine = () => `\n${'  '.repeat(Math.min(depth, MAX_DEPTH))}`;
  let at = skipSpace(text, 0);
  while (at < text.length) {
    const end = text[at] === '"' ? endOfString(text, at) : at + 1;
    const token = text.slice(at, end);
    at = skipSpace(text, end);
    if (token === '{' || token === '[') {
      const isEmpty = text[at] === '}' || text[at] === ']';
      depth++;
      result += isEmpty ? token : token + newLine();
    } else if (token === '}' || token === ']') {
      const wasEmpty = previous === '{' || previous === '[';
      depth--;
      result += wasEmpty ? token : newLine() + token;
    } else if (token === ',') {
      result += token + newLine();
    } else {
      result += token === ':' ? ': ' : token;
    }
    previous = token;
  }
  return result;
}

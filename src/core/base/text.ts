import { distance } from 'fastest-levenshtein';

const QUOTE_LENGTH = 200;
/** Text that shares this many consecutive characters with a secret is treated as containing the secret. */
const QUOTED_RUN = 10;
/** Matches a long run of base64 or percent-encoded characters that includes a digit. */
const LIKE_A_TOKEN = /(?=[\w+/=%-]*\d)[\w+/=%-]{24,}/g;
/** Matches a word or a number, such as `users`, `userGroups`, `v2` or `42`. */
const WORD_OR_NUMBER = /^[A-Z]?[a-z]{0,20}([A-Z][a-z]{2,20})*\d{0,10}$/;

/** Converts text to a single line that VS Code cannot interpret as a link (`[a](command:b)`) or an icon (`$(name)`). */
export function plainText(text: string): string {
  return text
    .replace(/\p{Cf}/gu, '')
    .replace(/[\p{Cc}\s]+/gu, ' ')
    .replace(/([\]$])\(/g, '$1 (')
    .trim();
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

export function formEscape(value: string): string {
  return new URLSearchParams({ v: value }).toString().slice(2);
}

/** Returns true if a path segment is too short to be a token, or is a UUID, or consists of words and numbers. */
export function isOrdinaryPathPart(part: string): boolean {
  const isUuid = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(part);
  return part.length < 16 || isUuid || part.split(/[-_.]|%20/).every((word) => WORD_OR_NUMBER.test(word));
}

function withoutToken(run: string): string {
  const words = run.split(/[/_-]/);
  const isPath = run.includes('/') && words.every((word) => WORD_OR_NUMBER.test(word));
  return isPath ? run : '…';
}

export function quotes(text: string, secret: string): boolean {
  const bytes = Buffer.from(secret);
  const spellings = [
    secret,
    JSON.stringify(secret).slice(1, -1),
    formEscape(secret),
    ...(['latin1', 'base64', 'base64url', 'hex'] as const).map((encoding) => bytes.toString(encoding)),
  ];
  return spellings.some((spelling) => {
    const run = Math.min(QUOTED_RUN, spelling.length);
    for (let at = 0; at + run <= text.length; at++) if (spelling.includes(text.slice(at, at + run))) return true;
    return false;
  });
}

/** Makes text from a server safe to show. Some servers echo the request in their errors, including its secrets. */
export function quote(words: string, secrets: readonly string[] = []): string {
  const head = words.slice(0, 2 * QUOTE_LENGTH);
  if (secrets.some((secret) => secret && quotes(head, secret))) return '(withheld: it repeats a secret)';
  return shorten(plainText(head.replace(LIKE_A_TOKEN, withoutToken)), QUOTE_LENGTH);
}

/** Returns the value if it is a non-empty string, and undefined otherwise. */
export function asText(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Parses JSON, and returns undefined if that fails. The parse error is never exposed, because it quotes its input. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isJson(text: string): boolean {
  return parseJson(text) !== undefined;
}

/** Returns undefined unless the text is a JSON object. */
export function parseObject(text: string): Record<string, unknown> | undefined {
  const value = parseJson(text);
  return isRecord(value) ? value : undefined;
}

const INVISIBLE = '\\p{Cc}\\p{Cf}\\p{Default_Ignorable_Code_Point}';

/** Removes the leading and trailing spaces and invisible characters that a copied value often has. */
export function trimPasted(text: string): string {
  const blank = `[\\s${INVISIBLE}]`;
  // The lookbehind keeps the search linear. Without it, every blank in a long run would start a new search.
  return text.replace(new RegExp(`^${blank}+|(?<!${blank})${blank}+$`, 'gu'), '');
}

export function visibleOnly(text: string): string {
  return text.replace(new RegExp(`(?!\\s)[${INVISIBLE}]`, 'gu'), '');
}

/** Normalizes a name so that names can be compared without regard to letter case. */
export function foldCase(name: string): string {
  return name.normalize('NFC').toLowerCase();
}

/** Returns the known name that is most similar to a mistyped name. */
export function nearest(typed: string, names: readonly string[]): string | undefined {
  const distanceTo = (name: string) => distance(foldCase(typed.slice(0, 100)), foldCase(name));
  return names.toSorted((a, b) => distanceTo(a) - distanceTo(b))[0];
}

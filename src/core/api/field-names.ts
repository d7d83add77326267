// APIs name their pagination fields in many ways, so a name is recognized by its words.

const PLACE =
  'page|link|url|uri|href|path|token|cursor|marker|offset|skip|start|index|number|num|id|key|after|query|records?|results?|batch|set|continuation';
const THINGS = 'count|items?|results?|records?|elements|entries|rows|hits|objects|size|value|number|num|of';
const PREFIXES = ['x', 'ms', 'wp', 'odata', 'hydra', 'pagination'];
/** Header names arrive in lower case, so "ContinuationToken" has to be split by its known words. */
const KNOWN_WORD = new RegExp(`pages|next|has|more|total|paging|${PLACE}|${THINGS}`, 'g');

/** Each pattern matches a whole name, written as words with a space after each one. */
export const NAMES = {
  next: new RegExp(`^((${PLACE}) )*next ((${PLACE}) )*$`),
  cursor:
    /^((\w+ )?(cursor|marker)|continuation( \w+)*|(page|paging|skip|resumption) token|scroll id|last evaluated key|after) $/,
  /** A flag that is about the list's pages, whether it is true or false. */
  hasMore: new RegExp(`^((has|is) )?more ((${THINGS}|pages|available) )*$|^(has|is) next (page )?$`),
  /** A flag that means that the list is incomplete if it is true. If it is false, there can still be a next page. */
  isCut: /^((has|is) )?(more|truncated|incomplete) (\w+ )*$/,
  isLast: /^(is )?(last (page )?|done )$/,
  total: new RegExp(`^((${THINGS}) )*(total|count) ((${THINGS}) )*$|^(num|number of) (found|results|items) $`),
  pageTotal: /^(total pages?( count)?|pages? (count|total)|(num|number of) pages|last page|pages) $/,
};

function splitGlued(word: string): string[] {
  const parts = word.match(KNOWN_WORD) ?? [];
  return parts.join('') === word ? parts : [word];
}

/** Splits a field name into words. `@odata.nextLink`, `x-nextlink` and `NEXT_LINK` all give "next" and "link". */
export function wordsOf(name: string): string[] {
  // No field about pagination has a longer name.
  if (name.length >= 50) return [];
  const spaced = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  const words = spaced.replace(/\b(next|has|total)(?=[a-z])/g, '$1 ').match(/[a-z\d]+/g) ?? [];
  return words.filter((word) => !PREFIXES.includes(word)).flatMap(splitGlued);
}

function singular(word: string): string {
  return word.replace(/ies$/, 'y').replace(/(?<=ss|x|ch|sh)es$|(?<!s)s$/, '');
}

/**
 * Tests a field's name against a pattern. The words in `listNames` count as "items", so `totalDevices` is a total next
 * to a list named `devices`.
 */
export function isNamed(pattern: RegExp, name: string, listNames: readonly string[] = []): boolean {
  const listWords = listNames.flatMap(wordsOf).map(singular);
  const words = wordsOf(name);
  const generalized = words.map((word) => (listWords.includes(singular(word)) ? 'items' : word));
  return [words, generalized].some((each) => pattern.test(`${each.join(' ')} `));
}

// What a page says about the rest of its list. APIs name these fields in many ways, so a name is read by its words.
import { isRecord } from '../base/text.ts';

/** Such as `meta.pagination.links.next.href`. */
const MAX_DEPTH = 5;

/** Each is a pattern for a whole name, written as words with a space after each. */
const PLACE =
  '(page|link|url|uri|href|path|token|cursor|marker|offset|skip|start|index|number|num|id|key|after|query|records?|results?|batch|set|continuation)';
const THINGS = '(count|items?|results?|records?|elements|entries|rows|hits|objects|size|value|number|num|of)';
const NEXT = new RegExp(`^(${PLACE} )*next (${PLACE} )*$`);
const CURSOR =
  /^((\w+ )?(cursor|marker)|continuation( token)?|(page|paging|skip|resumption) token|scroll id|last evaluated key|after) $/;
const HAS_MORE = /^((has|is) )?(more|truncated) (\w+ )*$|^(has|is) next (page )?$/;
const IS_LAST = /^(is )?last (page )?$/;
const TOTAL = new RegExp(`^(${THINGS} )*(total|count) (${THINGS} )*$|^num (found|results) $`);
const PAGE_TOTAL = /^(total pages?( count)?|pages? (count|total)|(num|number of) pages|last page|pages) $/;
const NOTHING: unknown[] = [undefined, null, false, '', 0, -1, '0'];
/** Anything else, such as a page's number, only the API's own documentation can explain. */
const ADDRESS = /^(https?:\/\/|\.{0,2}\/|[^?\s]*\?)/i;

/** A value of a page or a header that is not part of an item. */
export interface Field {
  /** As the server spells it. */
  name: string;
  value: unknown;
}

export interface PageSigns {
  nextAddress?: string;
  /** Says that there is a next page, but not where. */
  hasMore?: Field;
  /** May lead to a next page. Some APIs also put one on their last. */
  cursors: Field[];
  /** It says that this page is the last. */
  isLast: boolean;
  total?: Field;
  pageTotal?: Field;
}

/** `@odata.nextLink`, `X-Next-Link` and `NEXT_LINK` all give "next link ". */
function wordsOf(name: string): string {
  const spaced = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  const words = spaced.replace(/\b(next|has|total)(?=[a-z])/g, '$1 ').match(/[a-z\d]+/g) ?? [];
  const isPrefix = (word: string) => ['x', 'ms', 'wp', 'odata', 'hydra', 'pagination'].includes(word);
  return words.map((word) => (isPrefix(word) ? '' : `${word} `)).join('');
}

const isNamed = (pattern: RegExp) => (field: Field) => field.name.length < 50 && pattern.test(wordsOf(field.name));

/** Items by their ids: objects of one shape. Links by their relations look the same, but have a "next" among them. */
function isItemMap(object: Record<string, unknown>): boolean {
  const members = Object.entries(object);
  const shapes = new Set(members.map(([, value]) => isRecord(value) && Object.keys(value).join()));
  const hasIds = members.length > 1 || members.some(([name]) => /^(?=.*\d)[\da-f-]+$/i.test(name));
  const hasNext = members.some(([name, value]) => isNamed(NEXT)({ name, value }));
  return hasIds && shapes.size === 1 && !shapes.has(false) && !hasNext;
}

/** Everything in a JSON page but its items, and the length of its longest list. That is undefined if it has no list. */
export function readPage(page: unknown): { fields: Field[]; items?: number } {
  const fields: Field[] = [];
  let items: number | undefined;
  const visit = (name: string, value: unknown, depth: number) => {
    if (Array.isArray(value) && /^_?links$/i.test(name)) {
      for (const link of value.filter(isRecord)) fields.push({ name: String(link.rel), value: link.href });
    } else if (Array.isArray(value) || (isRecord(value) && isItemMap(value))) {
      items = Math.max(items ?? 0, Array.isArray(value) ? value.length : Object.keys(value).length);
    } else if (isRecord(value)) {
      // Such as `next: { href }` and `total: { value }`.
      fields.push({ name, value: value.href ?? value.url ?? value.link ?? value.uri ?? value.value ?? value });
      if (depth < MAX_DEPTH) for (const [member, inner] of Object.entries(value)) visit(member, inner, depth + 1);
    } else {
      fields.push({ name, value });
    }
  };
  visit('', page, 0);
  return { fields, items };
}

export function signsIn(fields: Field[]): PageSigns {
  const isSet = ({ value }: Field) => !NOTHING.includes(value) && !(isRecord(value) && !Object.keys(value).length);
  const says = (answer: boolean) => (field: Field) => String(field.value).toLowerCase() === String(answer);
  const named = (pattern: RegExp) => fields.filter(isNamed(pattern));
  const largest = (pattern: RegExp) =>
    named(pattern)
      .filter(({ value }) => /^\d+$/.test(String(value)))
      .sort((a, b) => Number(b.value) - Number(a.value))[0];
  const isAddress = ({ name, value }: Field) =>
    typeof value === 'string' && ADDRESS.test(value) && !/token|cursor/i.test(name);

  const nexts = named(NEXT);
  const saysLast = named(HAS_MORE).some(says(false)) || named(IS_LAST).some(says(true));
  const unknownNext = saysLast ? undefined : nexts.find(isSet);
  return {
    nextAddress: nexts.find(isAddress)?.value as string | undefined,
    hasMore: unknownNext ?? named(HAS_MORE).find(says(true)) ?? named(IS_LAST).find(says(false)),
    cursors: named(CURSOR).filter(isSet),
    isLast: saysLast || nexts.length > 0,
    total: largest(TOTAL),
    pageTotal: largest(PAGE_TOTAL),
  };
}

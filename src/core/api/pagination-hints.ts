// Works out what a page's fields say about the rest of its list.
import { isRecord } from '../base/text.ts';
import { isNamed, NAMES } from './field-names.ts';
import type { PageField } from './page-content.ts';

const NOTHING: unknown[] = [undefined, null, false, '', 0, -1, '0'];
/**
 * Matches a URL or a path. Any other value of a "next" field, such as a page number, cannot be followed without the
 * API's documentation.
 */
const LINK = /^(https?:\/\/|\.{0,2}\/|[^?\s]*\?)/i;

export interface PaginationHints {
  nextLink?: string;
  /** A field that says that there is a next page, but not where it is. */
  hasMore?: PageField;
  /** The cursor fields, each of which may lead to a next page. Some APIs also put a cursor on their last page. */
  cursors: PageField[];
  /** True if a flag says that this page is the last, and no other flag says otherwise. */
  isLast: boolean;
  /** True if the page has a field for the next page, even an empty one. */
  hasNextField: boolean;
  total?: PageField;
  pageTotal?: PageField;
}

/** Reads a flag such as `true`, `"True"` or `1`. */
function flagOf({ name, value }: PageField): boolean | undefined {
  const text = String(value).toLowerCase();
  // In a field such as `last_page`, the value 1 is a page number and does not mean true.
  const takesNumbers = !isNamed(/^last /, name);
  if (text === 'true' || (takesNumbers && text === '1')) return true;
  if (text === 'false' || (takesNumbers && text === '0')) return false;
  return undefined;
}

/** Reads a header such as `Content-Range: items 0-24/319` as a total. */
function totalInRange({ name, value }: PageField): PageField[] {
  const [, total] = /^content-range$/i.test(name) ? (/^(?!bytes)[^/]*\/(\d+)$/i.exec(String(value)) ?? []) : [];
  return total ? [{ name, value: total }] : [];
}

function largest(fields: PageField[]): PageField | undefined {
  const numbers = fields.filter(({ value }) => /^\d+$/.test(String(value)));
  return numbers.sort((a, b) => Number(b.value) - Number(a.value))[0];
}

/**
 * Collects the pagination hints from a page's fields. `listNames` are the names of the page's lists, which can appear
 * in the name of a total or a flag.
 */
export function paginationHints(fields: PageField[], listNames: readonly string[]): PaginationHints {
  const named = (pattern: RegExp, names?: readonly string[]) =>
    fields.filter(({ name }) => isNamed(pattern, name, names));
  const flagged = (pattern: RegExp, flag: boolean) => named(pattern, listNames).find((field) => flagOf(field) === flag);
  const isSet = ({ value }: PageField) => !NOTHING.includes(value) && !(isRecord(value) && !Object.keys(value).length);
  const isLink = ({ name, value }: PageField) =>
    typeof value === 'string' && LINK.test(value) && !/token|cursor/i.test(name);

  const nextFields = named(NAMES.next);
  const saysMore = flagged(NAMES.hasMore, true) ?? flagged(NAMES.isCut, true) ?? flagged(NAMES.isLast, false);
  const isLast = !saysMore && !!(flagged(NAMES.hasMore, false) ?? flagged(NAMES.isLast, true));
  const isWhole = isLast || !!flagged(NAMES.isCut, false);
  return {
    nextLink: nextFields.find(isLink)?.value as string | undefined,
    hasMore: (isWhole ? undefined : nextFields.find(isSet)) ?? saysMore,
    cursors: isWhole ? [] : named(NAMES.cursor).filter(isSet),
    isLast,
    hasNextField: nextFields.length > 0,
    total: largest([...named(NAMES.total, listNames), ...fields.flatMap(totalInRange)]),
    pageTotal: largest(named(NAMES.pageTotal)),
  };
}

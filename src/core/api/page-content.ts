// Splits a page into its lists and the other fields of its body and headers.
import { isRecord, parseObject } from '../base/text.ts';
import { isNamed, NAMES, wordsOf } from './field-names.ts';

/** Deep enough for `meta.pagination.links.next.href`. */
const MAX_DEPTH = 5;
const USUAL_LIST = /^(data|items|results?|values?|records|rows|entries|hits|nodes|edges|content|elements)$/i;
/** Matches the names of lists that accompany the items, such as side-loaded records and warnings. */
const SIDE_LIST = /^(included|includes|linked|related|sideloads?|meta|errors?|warnings|facets|aggregations|columns)$/i;

/** A value in a page's body or headers that is not part of an item. */
export interface PageField {
  /** The field's name as the server spells it. */
  name: string;
  value: unknown;
  /** The path of the object that contains this field. */
  parent?: ListPath;
}

/** The property names that lead from a page to one of its lists. The path is empty if the page itself is the list. */
export type ListPath = string[];

/** Recognizes items that are keyed by their ids. Links keyed by relation look the same, but one of them is "next". */
function isItemMap(object: Record<string, unknown>): boolean {
  const members = Object.entries(object);
  const shapes = new Set(members.map(([, value]) => isRecord(value) && Object.keys(value).join()));
  const hasIds = members.length > 1 || members.some(([name]) => /^(?=.*\d)[\da-f-]+$/i.test(name));
  return hasIds && shapes.size === 1 && !shapes.has(false) && !members.some(([name]) => isNamed(NAMES.next, name));
}

export function readPage(page: unknown): { fields: PageField[]; lists: ListPath[] } {
  const fields: PageField[] = [];
  const lists: ListPath[] = [];
  const visit = (path: string[], value: unknown) => {
    const name = path.at(-1) ?? '';
    if (Array.isArray(value) && /^_?links$/i.test(name)) {
      for (const link of value.filter(isRecord)) fields.push({ name: String(link.rel), value: link.href });
    } else if (Array.isArray(value) || (isRecord(value) && isItemMap(value))) {
      lists.push(path);
    } else if (isRecord(value)) {
      // Unwrap a value that is nested in an object, such as `next: { href }` or `total: { value }`.
      fields.push({ name, value: value.href ?? value.url ?? value.link ?? value.uri ?? value.value ?? value });
      if (path.length < MAX_DEPTH) for (const [member, inner] of Object.entries(value)) visit([...path, member], inner);
    } else {
      fields.push({ name, value, parent: path.slice(0, -1) });
    }
  };
  visit([], page);
  return { fields, lists };
}

/** A header can hold a JSON object, as `X-Pagination` does in ASP.NET. */
export function readHeaders(headers: Iterable<[string, string]>): PageField[] {
  return [...headers].flatMap(([name, value]) => {
    const object = value.startsWith('{') && parseObject(value);
    return object ? readPage(object).fields : { name, value };
  });
}

/** Picks the lists that contain the items. It returns several only if their names do not show which one is meant. */
export function itemLists(lists: ListPath[], resourceName: string): ListPath[] {
  const isResource = (name = '') => wordsOf(name).join() === wordsOf(resourceName).join();
  const preferences = [
    (path: ListPath) => !path.some((name) => SIDE_LIST.test(name)),
    (path: ListPath) => USUAL_LIST.test(path.at(-1) ?? ''),
    (path: ListPath) => isResource(path.at(-1)),
  ];
  let candidates = lists;
  for (const isPreferred of preferences) if (candidates.some(isPreferred)) candidates = candidates.filter(isPreferred);
  return candidates;
}

/** Leaves out the flags of lists inside other objects, such as `comments: { data, has_more }` beside the items. */
export function withoutOtherListsFlags(fields: PageField[], lists: ListPath[], items: ListPath[]): PageField[] {
  const parentOf = (path: ListPath) => path.slice(0, -1).join();
  const holdsItems = (parent: string) => !parent || items.some((path) => parentOf(path) === parent);
  const otherParents = lists.map(parentOf).filter((parent) => !holdsItems(parent));
  return fields.filter(({ value, parent = [] }) => value !== false || !otherParents.includes(parent.join()));
}

/** Returns the number of items at the path, or undefined if the page has no list there. */
export function lengthAt(page: unknown, path: ListPath): number | undefined {
  let value = page;
  for (const name of path) value = isRecord(value) ? value[name] : undefined;
  if (Array.isArray(value)) return value.length;
  // A list whose items are keyed by id is an object. An error object that replaces a whole page is never treated as
  // such a list.
  const isMap = isRecord(value) && (path.length ? Object.values(value).every(isRecord) : isItemMap(value));
  return isMap ? Object.keys(value as object).length : undefined;
}

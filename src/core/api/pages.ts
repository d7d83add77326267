// Finds each next page of a list, and fails if the pages show that the list is incomplete or wrong.
import { parseJson, quote } from '../base/text.ts';
import { escapeRawBytes } from '../http/headers.ts';
import { nextLinkIn } from '../http/link-header.ts';
import { isJsonLinesType, isJsonType, mediaTypeOf } from '../http/media-type.ts';
import { resolveTarget } from '../servers/apis.ts';
import { CommandError, type ErrorFields } from './command-error.ts';
import {
  itemLists,
  lengthAt,
  readHeaders,
  readPage,
  withoutOtherListsFlags,
  type ListPath,
  type PageField,
} from './page-content.ts';
import { paginationHints, type PaginationHints } from './pagination-hints.ts';
import { discard, type ApiResponse } from './response.ts';
import { quoteUrl, type Secrets } from './trace.ts';

/** The size limit for a page that must be parsed to find the URL of the next page. */
const MAX_PAGE_BYTES = 32 << 20;
/** Matches the first character that is neither whitespace nor part of a byte order mark. */
const FIRST_CHARACTER = /[^\s\xef\xbb\xbf]/;

function typeOf({ response }: ApiResponse): string {
  return mediaTypeOf(response.headers.get('content-type'));
}

/** Buffers a page's body for as long as it could be a JSON object or array. */
class PageBody {
  firstCharacter?: string;
  size = 0;
  private chunks: Buffer[] = [];

  add(bytes: Uint8Array): void {
    if (this.firstCharacter && !'{['.includes(this.firstCharacter)) return;
    const copy = Buffer.from(bytes);
    this.firstCharacter ??= FIRST_CHARACTER.exec(copy.toString('latin1'))?.[0];
    this.size += copy.length;
    if (this.size > MAX_PAGE_BYTES) this.chunks = [];
    else this.chunks.push(copy);
  }

  text(): string {
    return new TextDecoder().decode(Buffer.concat(this.chunks));
  }
}

type Advice = Pick<ErrorFields, 'advice' | 'commandAdvice'>;

const BY_HAND = { commandAdvice: "Get each page with -f, as the API's documentation says." };
const SHOW_HEADERS = { commandAdvice: '-i shows the headers.' };

function incomplete(problem: string, advice: Advice): Error {
  return new CommandError({ code: 'incomplete', problem, ...advice });
}

export class Pages {
  private readonly seen = new Set<string>();
  private firstType?: string;
  private body = new PageBody();
  private number = 0;
  /** The URL that the user asked for. */
  private firstUrl?: URL;
  /** The lists that the first page contained, each with the total number of items received so far. */
  private lists: { path: ListPath; count: number }[] = [];
  /** True if a page was too large for its items to be counted. */
  private isUncounted = false;
  /** The most recent total that any page reported. */
  private total?: PageField;
  private pageTotal?: PageField;

  constructor(private readonly secrets: () => Secrets) {}

  /**
   * Call this before a response is passed on. It rejects a response that is not part of the list, such as a maintenance
   * page.
   */
  begin(asked: URL, result: ApiResponse): void {
    this.seen.add(asked.href).add(result.url.href);
    this.firstUrl ??= asked;
    this.body = new PageBody();
    this.number++;
    if (result.response.status >= 300 || !result.response.body) return;
    const type = typeOf(result);
    this.firstType ??= type;
    if (type === this.firstType && !type.includes('html')) return;
    discard(result);
    if (this.number === 1)
      throw this.doubt('is a web page', { advice: 'The server may be down for maintenance, or may require a login.' });
    const problem = `page ${this.number} is "${quote(type)}", but the first was "${quote(this.firstType)}"`;
    throw incomplete(`The list is incomplete: ${problem}.`, {
      advice: 'The server may be down for maintenance. Try again later.',
    });
  }

  add(bytes: Uint8Array): void {
    this.body.add(bytes);
  }

  /** Call this after the body has arrived. Throws if the page does not belong to the list. */
  read(result: ApiResponse): PaginationHints {
    const inHeader = this.nextInHeader(result);
    const page = this.parsedBody(result, !!inHeader);
    const { fields, lists } = readPage(page);
    const resourceName = this.firstUrl?.pathname.split('/').findLast(Boolean) ?? '';
    if (this.number === 1) this.lists = itemLists(lists, resourceName).map((path) => ({ path, count: 0 }));
    if (result.response.body && this.body.size <= MAX_PAGE_BYTES) this.countItems(page);

    const paths = this.lists.map(({ path }) => path);
    const listNames = [resourceName, ...paths.map((path) => path.at(-1) ?? '')];
    const inBody = withoutOtherListsFlags(fields, lists, paths);
    const hints = paginationHints([...inBody, ...readHeaders(result.response.headers)], listNames);
    this.requireSameQuery(hints, result);
    this.total = hints.total ?? this.total;
    this.pageTotal = hints.pageTotal ?? this.pageTotal;
    return { ...hints, nextLink: hints.isLast ? undefined : (inHeader ?? hints.nextLink) };
  }

  /** Returns the URL of the next page, or undefined after the last page. Throws if the list is incomplete. */
  next(hints: PaginationHints, result: ApiResponse): string | undefined {
    const { url, server } = result;
    const link = hints.nextLink;
    if (link === undefined) {
      this.requireEnd(hints, result);
      return undefined;
    }
    if (!URL.canParse(link, url.href)) throw this.doubt('has a next link that is not a URL', SHOW_HEADERS);
    const next = new URL(link, url);
    next.hash = '';
    const problem = `The list is incomplete: its next page, at ${quoteUrl(next, this.secrets())},`;
    if (this.seen.has(next.href)) throw incomplete(`${problem} has already been fetched.`, SHOW_HEADERS);
    if (resolveTarget(next.href, server)) return next.href;
    throw incomplete(`${problem} is not under a known API.`, {
      advice: `If it should be, add it to ${server.section}.apis.`,
    });
  }

  private doubt(problem: string, advice: Advice): Error {
    return incomplete(`The list may be incomplete: page ${this.number} ${problem}.`, advice);
  }

  private nextInHeader({ response, url }: ApiResponse): string | undefined {
    try {
      const link = nextLinkIn(response.headers.get('link'), url);
      return link && escapeRawBytes(link);
    } catch {
      throw this.doubt('has a Link header that cannot be read', SHOW_HEADERS);
    }
  }

  private countItems(page: unknown): void {
    const lengths = this.lists.map(({ path }) => lengthAt(page, path));
    if (lengths.length && lengths.every((length) => length === undefined)) {
      const advice = 'The server may have sent an error in its place. Try again later.';
      throw this.doubt('has no list where the first page had one', { advice });
    }
    for (const [index, list] of this.lists.entries()) list.count += lengths[index] ?? 0;
  }

  /**
   * Throws if a link drops the query and the total changes. A link may omit the query if its cursor encodes it, and the
   * total then stays the same.
   */
  private requireSameQuery({ total, pageTotal }: PaginationHints, { url }: ApiResponse): void {
    const [now, before] = total ? [total, this.total] : [pageTotal, this.pageTotal];
    if (!now || !before || Number(now.value) === Number(before.value)) return;
    const dropped = [...(this.firstUrl?.searchParams.keys() ?? [])].find((name) => !url.searchParams.has(name));
    if (dropped === undefined) return;
    const change = `"${quote(now.name)}" changed from ${Number(before.value)} to ${Number(now.value)}`;
    throw incomplete(
      `The list is wrong: the link to page ${this.number} drops "${quote(dropped)}" from the query, and ${change}.`,
      BY_HAND,
    );
  }

  /** Checks a page that has no link to a next one. */
  private requireEnd({ hasMore, cursors, hasNextField }: PaginationHints, { url }: ApiResponse): void {
    const { lists, total, pageTotal, number } = this;
    // A leftover cursor is ignored if the API has used links so far, or if it is the cursor that this page was
    // requested with.
    const asked = [...url.searchParams.values()];
    const cursor = hasNextField || number > 1 ? undefined : cursors.find(({ value }) => !asked.includes(String(value)));
    const more = hasMore ?? cursor;
    if (more) throw this.doubt(`has "${quote(more.name)}", but no link to the next page`, BY_HAND);
    const items = lists.length && !this.isUncounted ? Math.max(...lists.map(({ count }) => count)) : Infinity;
    if (total && Number(total.value) > items)
      throw this.doubt(
        `is the last, but "${quote(total.name)}" is ${Number(total.value)} and ${items} items were received`,
        BY_HAND,
      );
    if (pageTotal && Number(pageTotal.value) > number)
      throw this.doubt(`is the last, but "${quote(pageTotal.name)}" is ${Number(pageTotal.value)}`, BY_HAND);
  }

  /** Returns the parsed page, or undefined if the page is not a single JSON value. */
  private parsedBody(result: ApiResponse, hasNext: boolean): unknown {
    const { firstCharacter, size } = this.body;
    const type = typeOf(result);
    if (firstCharacter === undefined || isJsonLinesType(type)) return undefined;
    if (size > MAX_PAGE_BYTES) {
      // The page is too large to parse, so its items are not counted. That is safe if a header links to the next page,
      // or if the body is an array, which cannot contain a link.
      this.isUncounted = true;
      if (hasNext || firstCharacter === '[') return undefined;
      throw this.doubt(`is over ${MAX_PAGE_BYTES >> 20} MB, which is too large to search for a link to the next page`, {
        advice: 'Ask for smaller pages.',
      });
    }
    const page = parseJson(this.body.text());
    if (page !== undefined || !isJsonType(type)) return page;
    throw this.doubt('is not a JSON object or list', { commandAdvice: 'Call it without --paginate to see it.' });
  }
}

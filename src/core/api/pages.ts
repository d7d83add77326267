// --paginate: finds each next page, and fails rather than pass a short list off as a whole one.
import type { Field } from '../../command/fields.ts';
import { parseJson, quote } from '../base/text.ts';
import { escapeRawBytes } from '../http/headers.ts';
import { nextLinkIn } from '../http/link-header.ts';
import { isJsonLinesType, isJsonType, mediaTypeOf } from '../http/media-type.ts';
import { resolveTarget } from '../servers/apis.ts';
import { CommandError, type ErrorFields } from './command-error.ts';
import { readPage, signsIn, type PageSigns } from './pagination-hints.ts';
import { discard, type ApiResponse } from './response.ts';
import { quoteAddress, type Secrets } from './trace.ts';

/** For a page that must be searched for the next one's address. */
const MAX_PAGE_BYTES = 32 << 20;
/** Not white space or a byte order mark. */
const FIRST_CHARACTER = /[^\s\xef\xbb\xbf]/;

function typeOf({ response }: ApiResponse): string {
  return mediaTypeOf(response.headers.get('content-type'));
}

/** Keeps a page's body for as long as it can be a JSON object or list. */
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

const SHOW_HEADERS = { commandAdvice: '-i shows the headers.' };

function incomplete(problem: string, advice: Advice): Error {
  return new CommandError({ code: 'incomplete', problem, ...advice });
}

export class Pages {
  private readonly seen = new Set<string>();
  private firstType?: string;
  private body = new PageBody();
  private number = 0;
  /** How many have arrived. Undefined while no page had a list. */
  private items?: number;
  /** The latest that any page gave. */
  private total?: Field;
  private pageTotal?: Field;

  constructor(private readonly secrets: () => Secrets) {}

  /** Call it before a reply is passed on. It refuses one that is no part of the list, such as a maintenance page. */
  begin(asked: URL, reply: ApiResponse): void {
    this.seen.add(asked.href).add(reply.url.href);
    this.body = new PageBody();
    this.number++;
    if (reply.response.status >= 300 || !reply.response.body) return;
    const type = typeOf(reply);
    this.firstType ??= type;
    if (type === this.firstType && !type.includes('html')) return;
    discard(reply);
    if (this.number === 1)
      throw this.doubt('is a web page', { advice: 'The server may be down for maintenance, or want a login.' });
    const problem = `page ${this.number} is "${quote(type)}", but the first was "${quote(this.firstType)}"`;
    throw incomplete(`The list is incomplete: ${problem}.`, {
      advice: 'The server may be down for maintenance. Try again later.',
    });
  }

  add(bytes: Uint8Array): void {
    this.body.add(bytes);
  }

  /** The address of the page after this one, or undefined after the last. */
  next(reply: ApiResponse): string | undefined {
    const { url, server } = reply;
    const link = this.nextLink(reply);
    if (link === undefined) return undefined;
    if (!URL.canParse(link, url.href)) throw this.doubt('has a next link that is not a URL', SHOW_HEADERS);
    const next = new URL(link, url);
    next.hash = '';
    const problem = `The list is incomplete: its next page, at ${quoteAddress(next, this.secrets())},`;
    if (this.seen.has(next.href)) throw incomplete(`${problem} is one that came before.`, SHOW_HEADERS);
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

  private nextLink(reply: ApiResponse): string | undefined {
    const inHeader = this.nextInHeader(reply);
    const { fields, items } = readPage(this.parsedBody(reply, !!inHeader));
    const headers = [...reply.response.headers].map(([name, value]) => ({ name, value }));
    const signs = signsIn([...fields, ...headers]);
    if (items !== undefined) this.items = (this.items ?? 0) + items;
    this.total = signs.total ?? this.total;
    this.pageTotal = signs.pageTotal ?? this.pageTotal;
    const link = inHeader ?? signs.nextAddress;
    if (link === undefined) this.requireEnd(signs, reply);
    return link;
  }

  /** For a page that gives no next address. */
  private requireEnd({ hasMore, cursors, isLast }: PageSigns, { url }: ApiResponse): void {
    const { items, total, pageTotal, number } = this;
    const byHand = { commandAdvice: "Get each page with -f, as the API's documentation says." };
    // An API that has given addresses so far would give one more. And the cursor that was asked with leads nowhere new.
    const asked = [...url.searchParams.values()];
    const cursor = isLast || number > 1 ? undefined : cursors.find(({ value }) => !asked.includes(String(value)));
    const more = hasMore ?? cursor;
    if (more) throw this.doubt(`has a "${quote(more.name)}" that is no address`, byHand);
    if (total && items !== undefined && Number(total.value) > items)
      throw this.doubt(
        `is the last, but "${quote(total.name)}" is ${Number(total.value)} and ${items} items came`,
        byHand,
      );
    if (pageTotal && Number(pageTotal.value) > number)
      throw this.doubt(`is the last, but "${quote(pageTotal.name)}" is ${Number(pageTotal.value)}`, byHand);
  }

  /** Undefined for a page that is not one JSON value. */
  private parsedBody(reply: ApiResponse, hasNext: boolean): unknown {
    const { firstCharacter, size } = this.body;
    const type = typeOf(reply);
    if (firstCharacter === undefined || isJsonLinesType(type)) return undefined;
    if (size > MAX_PAGE_BYTES) {
      // Its items cannot be counted, and a list holds no other sign.
      this.items = Infinity;
      if (hasNext || firstCharacter === '[') return undefined;
      throw this.doubt(`is over ${MAX_PAGE_BYTES >> 20} MB, too large to search for a next one`, {
        advice: 'Ask for smaller pages.',
      });
    }
    const page = parseJson(this.body.text());
    if (page !== undefined || !isJsonType(type)) return page;
    throw this.doubt('is not a JSON object or list', { commandAdvice: 'Call it without --paginate to see it.' });
  }
}

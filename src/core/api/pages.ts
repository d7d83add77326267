// --paginate: finds each next page, and fails rather than pass a short list off as a whole one.
import { decodeText, topLevelValues } from '../base/json-text.ts';
import { quote } from '../base/text.ts';
import { escapeRawBytes } from '../http/headers.ts';
import { nextLinkIn } from '../http/link-header.ts';
import { resolveTarget } from '../servers/apis.ts';
import { failureError } from './command-error.ts';
import { type ApiResponse, discard } from './response.ts';

/** For a page that must be searched for the next one's address. */
const MAX_PAGE_BYTES = 32 << 20;
const NEXT_FIELDS = ['next', 'nextLink', '@odata.nextLink'];
const NO_NEXT_PAGE: unknown[] = [undefined, null, false, ''];
/** Anything else, such as a page's number or a cursor, only the API's own documentation can explain. */
const ADDRESS = /^(https?:\/\/|\.{0,2}\/|[^?\s]*\?)/i;
/** Not white space, a byte order mark, or the zero byte of UTF-16. */
const FIRST_CHARACTER = /[^\s\0\xef\xbb\xbf\xfe\xff]/;

function mediaTypeOf({ response }: ApiResponse): string {
  const [type = ''] = (response.headers.get('content-type') ?? '').split(';');
  return type.trim().toLowerCase();
}

/** Keeps a page's body for as long as it can be a JSON object. */
class PageBody {
  firstCharacter?: string;
  size = 0;
  private chunks: Buffer[] = [];

  add(bytes: Uint8Array): void {
    if (this.firstCharacter && this.firstCharacter !== '{') return;
    const copy = Buffer.from(bytes);
    this.firstCharacter ??= FIRST_CHARACTER.exec(copy.toString('latin1'))?.[0];
    this.size += copy.length;
    if (this.size > MAX_PAGE_BYTES) this.chunks = [];
    else this.chunks.push(copy);
  }

  text(): string {
    return decodeText(Buffer.concat(this.chunks));
  }
}

export class Pages {
  private readonly seen = new Set<string>();
  private firstType?: string;
  private body = new PageBody();
  private number = 0;

  /** Call it before a reply is passed on. It refuses one that is no part of the list, such as a maintenance page. */
  begin(asked: URL, reply: ApiResponse): void {
    this.seen.add(asked.href).add(reply.url.href);
    this.body = new PageBody();
    this.number++;
    if (reply.response.status >= 300 || !reply.response.body) return;
    const type = mediaTypeOf(reply);
    this.firstType ??= type;
    if (type === this.firstType) return;
    discard(reply);
    const problem = `page ${this.number} is "${quote(type)}", but the first was "${quote(this.firstType)}"`;
    throw failureError(`The list is incomplete: ${problem}. The server may be down for maintenance. Try again later.`);
  }

  add(bytes: Uint8Array): void {
    this.body.add(bytes);
  }

  /** The address of the page after this one, or undefined after the last. */
  next(reply: ApiResponse): string | undefined {
    const { url, server } = reply;
    const link = this.nextInHeader(reply) ?? this.nextInBody(reply);
    if (link === undefined) return undefined;
    if (!URL.canParse(link, url.href)) throw this.doubt('gives a next page that is no address. -i shows it.');
    const next = new URL(link, url);
    next.hash = '';
    const problem = `The list is incomplete: its next page, at ${quote(next.origin + next.pathname)},`;
    if (this.seen.has(next.href)) throw failureError(`${problem} is one that came before. -i shows the links.`);
    if (resolveTarget(next.href, server)) return next.href;
    throw failureError(`${problem} is not under a known API. If it should be, add it to ${server.section}.apis.`);
  }

  private doubt(problem: string): Error {
    return failureError(`The list may be incomplete: page ${this.number} ${problem}`);
  }

  private nextInHeader({ response, url }: ApiResponse): string | undefined {
    try {
      const link = nextLinkIn(response.headers.get('link'), url);
      return link && escapeRawBytes(link);
    } catch {
      throw this.doubt('has a Link header that cannot be read. -i shows it.');
    }
  }

  private nextInBody(reply: ApiResponse): string | undefined {
    const { firstCharacter, size } = this.body;
    const type = mediaTypeOf(reply);
    const saysJson = /[/+]json$/.test(type);
    const isJsonLines = /ndjson|jsonl|json-seq/.test(type);
    if (firstCharacter === undefined || firstCharacter === '[' || isJsonLines) return undefined;
    if (firstCharacter === '{' && size > MAX_PAGE_BYTES)
      throw this.doubt(
        `is over ${MAX_PAGE_BYTES >> 20} MB, too large to search for a next one. Ask for smaller pages.`,
      );

    const fields = firstCharacter === '{' ? topLevelValues(this.body.text(), NEXT_FIELDS) : undefined;
    if (!fields && saysJson) throw this.doubt('is no JSON object or list. Call it without --paginate to see it.');
    const name = NEXT_FIELDS.find((field) => !NO_NEXT_PAGE.includes(fields?.get(field)));
    if (name === undefined) return undefined;
    const value = fields?.get(name);
    if (typeof value === 'string' && ADDRESS.test(value)) return value;
    throw this.doubt(`has a "${name}" that is no address. Get each page with -f, as the API's documentation says.`);
  }
}

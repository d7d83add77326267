// One link of a Link header (RFC 8288). The header is parsed here because the libraries lose a link that follows a
// parameter without a value.

export interface Link {
  target: string;
  /** The parameters by lowercase name. If a name occurs twice, the first value is used. */
  parameters: Map<string, string>;
}

const BETWEEN_LINKS = /[\s,]*/y;
const TARGET = /<([^>]*)>\s*/y;
/** Matches `; name`, `; name=value` or `; name="quoted value"`. */
const PARAMETER = /;\s*([^\s=;,]*)\s*(?:=\s*(?:"((?:[^"\\]|\\.)*)"|([^";,]*)))?\s*/y;

/** Parses a Link header. Throws if the header is malformed. */
export function parseLinks(header: string): Link[] {
  let at = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = at;
    const match = pattern.exec(header);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const links: Link[] = [];
  for (take(BETWEEN_LINKS); at < header.length; take(BETWEEN_LINKS)) {
    const target = take(TARGET)?.[1];
    if (target === undefined) throw new Error('A link must start with a URL in angle brackets.');
    const parameters = new Map<string, string>();
    for (let match = take(PARAMETER); match; match = take(PARAMETER)) {
      const [, name = '', quoted, bare = ''] = match;
      const value = quoted?.replace(/\\(.)/g, '$1') ?? bare.trim();
      if (!parameters.has(name.toLowerCase())) parameters.set(name.toLowerCase(), value);
    }
    links.push({ target, parameters });
  }
  return links;
}

/** Returns the URL of the next page. A link with an `anchor` parameter describes that URL and not `page`. */
export function nextLinkIn(header: string | null | undefined, page?: URL): string | undefined {
  const isNext = ({ parameters }: Link) => {
    const relations = (parameters.get('rel') ?? '').toLowerCase().split(/\s+/);
    const anchor = parameters.get('anchor');
    const isAboutPage = !anchor || (!!page && new URL(anchor, page).href === page.href);
    return relations.includes('next') && isAboutPage;
  };
  return parseLinks(header ?? '').find(isNext)?.target;
}

// Reads a Link header as RFC 8288 says. The libraries for this lose a link after a parameter that has no value.

export interface Link {
  target: string;
  /** By name in lower case. Of a name that comes twice, the first counts. */
  parameters: Map<string, string>;
}

const BETWEEN_LINKS = /[\s,]*/y;
const TARGET = /<([^>]*)>\s*/y;
/** `; name`, `; name=value` or `; name="quoted value"`. */
const PARAMETER = /;\s*([^\s=;,]*)\s*(?:=\s*(?:"((?:[^"\\]|\\.)*)"|([^";,]*)))?\s*/y;

/** Throws if the header is malformed. */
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
    if (target === undefined) throw new Error('A link must start with an address in angle brackets.');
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

/** The target of the link to the next page. A link with an `anchor` is about that address, and not about `page`. */
export function nextLinkIn(header: string | null | undefined, page?: URL): string | undefined {
  const isNext = ({ parameters }: Link) => {
    const relations = (parameters.get('rel') ?? '').toLowerCase().split(/\s+/);
    const anchor = parameters.get('anchor');
    const isAboutPage = !anchor || (!!page && new URL(anchor, page).href === page.href);
    return relations.includes('next') && isAboutPage;
  };
  return parseLinks(header ?? '').find(isNext)?.target;
}

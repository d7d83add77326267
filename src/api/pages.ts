import LinkHeader from 'http-link-header';

/** The address of the next page, as a `Link` header writes it. Throws if the header is malformed. */
export function nextPageIn(linkHeader: string | null | undefined): string | undefined {
  if (!linkHeader) return undefined;
  const [next] = LinkHeader.parse(linkHeader).rel('next');
  return next?.uri;
}

import type { Server } from '../servers/server.ts';

/** The length of the longest of a server's base addresses that `iss` lies under, or 0. */
function closeness(iss: string, { url, endpoints }: Server): number {
  const bases = [url, new URL(url).origin, new URL(endpoints.authorization).origin, new URL(endpoints.token).origin];
  const under = (base: string) => `${iss.toLowerCase()}/`.startsWith(`${base.toLowerCase()}/`);
  return Math.max(0, ...bases.filter(under).map(({ length }) => length));
}

/**
 * The other server that a callback's `iss` (RFC 9207) belongs to, if there is one.
 * No vendor states its issuer, so one that belongs to no known server is accepted.
 */
export function foreignIssuer(iss: string | undefined, own: Server, others: readonly Server[]): Server | undefined {
  if (!iss || !URL.canParse(iss)) return undefined;
  const { href } = new URL(iss);
  return others.find((other) => closeness(href, other) > closeness(href, own));
}

// Compares the `apis` in the settings with those of their server's record. The order of the user's edits plays no part.
import { asFailure, Failure } from '../base/failure.ts';
import { basesOf, namedApis } from './apis.ts';
import { resolveServer, type Server } from './server.ts';

export interface ApiConflict {
  /** The server with the `apis` of the settings. */
  written: Server;
  /** The server with the `apis` that still get its tokens. */
  kept: Server;
  /** The other servers that one of the written bases belongs to. */
  owners: Server[];
  /** Why the written ones cannot be read. */
  problem?: Failure;
}

export function withApis(server: Server, apis: unknown): Server {
  return { ...server, settings: { ...server.settings, apis } };
}

export function readApis(server: Server): Map<string, string> | Failure {
  try {
    return namedApis(server);
  } catch (error) {
    return asFailure(error);
  }
}

/** A vendor's built-in APIs belong to its default address, whether or not that has a record. */
function ownersOf(bases: string[], { vendor, url }: Server, others: Server[]): Server[] {
  const isElsewhere = vendor.defaultServerUrl && url !== vendor.defaultServerUrl;
  const builtIn = isElsewhere ? [resolveServer(vendor, () => undefined)] : [];
  const holdsOne = (other: Server) =>
    readApis(other) instanceof Map && basesOf(other).some((base) => bases.includes(base));
  const owners = [...others, ...builtIn].filter(holdsOne);
  return [...new Map(owners.map((owner) => [owner.id, owner])).values()];
}

/** Undefined if the written ones only add names, and no base of another server. A first sign-in changes nothing. */
export function apiConflict(
  written: Server,
  kept: Server,
  others: Server[],
  isFirst: boolean,
): ApiConflict | undefined {
  const wanted = readApis(written);
  if (wanted instanceof Failure) return { written, kept, owners: [], problem: wanted };
  const read = readApis(kept);
  const before = read instanceof Map ? [...read] : [];
  const newBases = [...wanted.values()].filter((base) => !before.some(([, own]) => own === base));
  const owners = ownersOf(newBases, written, others);
  const changesOne = !isFirst && before.some(([name, base]) => wanted.get(name) !== base);
  return changesOne || owners.length ? { written, kept, owners } : undefined;
}

/** Like "workflow: https://…, feedback: https://…". */
export function describeApis(server: Server, separator = ', '): string {
  const apis = readApis(server);
  if (apis instanceof Failure) return apis.message;
  return [...apis].map(([name, base]) => `${name}: ${base}`).join(separator) || `only ${server.url}`;
}

export function conflictMessage({ written, kept, owners, problem }: ApiConflict): string {
  const setting = `${written.section}.apis`;
  const cause = owners.length
    ? `${setting} holds an API of ${owners.map(({ name }) => name).join(' and ')}`
    : `${setting} has changed`;
  const change = problem?.message ?? `${cause} (${describeApis(written)}).`;
  return `${change} ${written.name} keeps its own APIs (${describeApis(kept)}).`;
}

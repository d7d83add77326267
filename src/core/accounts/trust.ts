// Where a server's tokens may go: to its own origins, and to those that are trusted for it.
import { readableApis } from '../servers/apis.ts';
import { vendors } from '../servers/index.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import type { Server } from '../servers/server.ts';
import type { Vendor } from '../servers/vendor.ts';
import type { StateStore } from '../store/state-store.ts';
import type { State } from '../store/state.ts';
import { storedServer } from './edits.ts';

export function originsOf(addresses: (string | undefined)[]): string[] {
  return [...new Set(addresses.flatMap((address) => (address ? new URL(address).origin : [])))];
}

function builtInOrigins({ defaultApis = {} }: Vendor): string[] {
  return originsOf(Object.values(defaultApis));
}

/** These need no trust. */
function ownOrigins({ url, endpoints, vendor }: Server): string[] {
  return [...originsOf([url, endpoints.token]), ...(url === vendor.defaultServerUrl ? builtInOrigins(vendor) : [])];
}

export function originsInSettings(server: Server): string[] {
  return originsOf([...readableApis(server).values(), ...Object.values<string>({ ...server.endpoints })]);
}

/** For the servers of every provider. */
export class Trust {
  constructor(
    private readonly store: StateStore,
    private readonly configs: readonly ServerConfig[],
  ) {}

  allows(server: Server, address: string): boolean {
    const { origin } = new URL(address);
    return ownOrigins(server).includes(origin) || this.trustedOrigins(server).includes(origin);
  }

  /** The addresses in the server's settings that would be sent a token, and are not trusted yet. */
  waiting(server: Server): string[] {
    const { revocation, userinfo } = server.endpoints;
    const addresses = [...readableApis(server).values(), revocation, userinfo].flatMap((address) => address ?? []);
    return [...new Set(addresses)].filter((address) => !this.allows(server, address));
  }

  /** The server without the endpoints that may not be sent its tokens. */
  withTrustedEndpoints(server: Server): Server {
    const ifAllowed = (address?: string) => (address && this.allows(server, address) ? address : undefined);
    const { revocation, userinfo } = server.endpoints;
    return {
      ...server,
      endpoints: { ...server.endpoints, revocation: ifAllowed(revocation), userinfo: ifAllowed(userinfo) },
    };
  }

  /** The names of the other servers whose tokens go to an origin. */
  othersAt(origin: string, { id }: Server, state = this.store.state): string[] {
    const names = new Map<string, string>();
    for (const vendor of vendors)
      if (builtInOrigins(vendor).includes(origin))
        names.set('built in', `${vendor.label} (${vendor.defaultServerUrl})`);
    for (const [otherId, { url, trustedOrigins }] of Object.entries(state.servers)) {
      if (trustedOrigins && [...originsOf([url]), ...trustedOrigins].includes(origin)) names.set(otherId, url);
    }
    for (const other of this.configs.flatMap(({ all }) => all)) {
      if (names.has(other.id) || ownOrigins(other).includes(origin)) names.set(other.id, other.name);
    }
    names.delete(id);
    if (names.size > 1) names.delete('built in');
    return [...names.values()];
  }

  /** The user has agreed to these. */
  async add(server: Server, addresses: string[]): Promise<void> {
    await this.store.update((state) => {
      const origins = [...this.trustedOrigins(server, state), ...originsOf(addresses)];
      storedServer(state, server).trustedOrigins = [...new Set(origins)];
    });
  }

  /** The stored ones. Before the server's first sign-in, those that it would store. */
  trustedOrigins(server: Server, state: State = this.store.state): string[] {
    const stored = state.servers[server.id]?.trustedOrigins;
    return stored ?? originsInSettings(server).filter((origin) => !this.othersAt(origin, server, state).length);
  }
}

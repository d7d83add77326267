// Decides where a server's tokens may go: to its own origins, and to the origins that the user has trusted for it.
import { readableApis } from '../servers/apis.ts';
import { vendors } from '../servers/index.ts';
import type { ServerConfig } from '../servers/server-config.ts';
import { serverFrom, type Server } from '../servers/server.ts';
import type { StateStore } from '../store/state-store.ts';
import { storedServer } from './edits.ts';

function originsOf(urls: (string | undefined)[]): string[] {
  return [...new Set(urls.flatMap((url) => (url ? new URL(url).origin : [])))];
}

/**
 * Returns the origins that receive the server's tokens without a prompt: its own, and the vendor's APIs if it is the
 * default server URL.
 */
function ownOrigins({ url, endpoints, vendor }: Server): string[] {
  const builtInApis = url === vendor.defaultServerUrl ? vendor.defaultApis : undefined;
  return originsOf([url, endpoints.token, ...Object.values(builtInApis ?? {})]);
}

/** Returns every origin to which the server's settings would send a token. */
export function originsInSettings(server: Server): string[] {
  const { revocation, userinfo } = server.endpoints;
  return originsOf([...readableApis(server).values(), revocation, userinfo]);
}

/** The trusted origins of the servers of every provider. */
export class Trust {
  constructor(
    private readonly store: StateStore,
    private readonly configs: readonly ServerConfig[],
  ) {}

  allows(server: Server, url: string): boolean {
    const { origin } = new URL(url);
    const trustedOrigins = this.store.state.servers[server.id]?.trustedOrigins ?? [];
    return ownOrigins(server).includes(origin) || trustedOrigins.includes(origin);
  }

  /** Returns the origins that need the user's trust, from all entries that describe this server. */
  foreignOrigins(server: Server): string[] {
    const entries = this.allServers().filter(({ id }) => id === server.id);
    const origins = new Set(entries.flatMap(originsInSettings));
    return [...origins].filter((origin) => !ownOrigins(server).includes(origin));
  }

  untrustedOrigins(server: Server): string[] {
    return this.foreignOrigins(server).filter((origin) => !this.allows(server, origin));
  }

  /** Returns a copy of the server without the endpoints that may not receive its tokens. */
  withTrustedEndpoints(server: Server): Server {
    const ifAllowed = (url?: string) => (url && this.allows(server, url) ? url : undefined);
    const { revocation, userinfo } = server.endpoints;
    return {
      ...server,
      endpoints: { ...server.endpoints, revocation: ifAllowed(revocation), userinfo: ifAllowed(userinfo) },
    };
  }

  /**
   * Returns the names of the other servers whose settings contain this origin. A vendor's own server is always checked
   * too.
   */
  otherServersAt(origin: string, { id }: Server): string[] {
    const vendorServers = vendors.flatMap((vendor) => serverFrom(vendor, {}) ?? []);
    const others = [...this.allServers(), ...vendorServers].filter((other) => other.id !== id);
    const hasOrigin = (other: Server) => [...ownOrigins(other), ...originsInSettings(other)].includes(origin);
    return [...new Set(others.filter(hasOrigin).map(({ name }) => name))];
  }

  /**
   * Replaces the server's trusted origins with those that the user has just confirmed, so a corrected mistake does not
   * stay trusted. An origin that left the settings while the user was reading the question is not stored.
   */
  async confirm(server: Server, shownOrigins: string[]): Promise<void> {
    const origins = this.foreignOrigins(server).filter((origin) => shownOrigins.includes(origin));
    await this.store.update((state) => {
      storedServer(state, server).trustedOrigins = origins;
    });
  }

  private allServers(): Server[] {
    return this.configs.flatMap(({ all }) => all);
  }
}

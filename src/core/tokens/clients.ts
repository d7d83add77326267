import { clientSecretOf, setClientSecret } from '../accounts/edits.ts';
import type { Session } from '../accounts/session.ts';
import { Sessions } from '../accounts/sessions.ts';
import { Trust } from '../accounts/trust.ts';
import { digest } from '../base/crypto.ts';
import { Emitter } from '../base/emitter.ts';
import type { Network } from '../http/network.ts';
import { type ClientOptions, OAuthClient } from '../oauth/client.ts';
import type { ClientCredentials } from '../oauth/oauth-server.ts';
import { isLoopback } from '../servers/url.ts';
import type { Server } from '../servers/server.ts';
import { StateStore } from '../store/state-store.ts';

/** A longer timeout, because VS Code's proxy password dialog is shown while the request's timer is running. */
const PROXY_DIALOG_MS = 180_000;

/** Returns the options for a request that the user is waiting for and can cancel through `signal`. */
function watchedRequest(network: Network, server: Server, signal?: AbortSignal): ClientOptions {
  const url = new URL(server.endpoints.token);
  return signal && (!isLoopback(url.hostname) || network.proxy(url).configured)
    ? { signal, timeoutMs: PROXY_DIALOG_MS }
    : { signal };
}

interface Dependencies {
  store: StateStore;
  sessions: Sessions;
  trust: Pick<Trust, 'withTrustedEndpoints'>;
  network: Network;
  /** Overrides the default timeout of a token request. */
  timeoutMs?: number;
}

/** Creates OAuth clients, and stores each client secret under the server and client ID that it was entered for. */
export class OAuthClients {
  readonly secretChanged = new Emitter();
  private readonly placements = new Map<string, NonNullable<ClientOptions['memory']>>();

  constructor(private readonly dependencies: Dependencies) {}

  async secret(server: Server): Promise<string | undefined> {
    await this.dependencies.store.reload();
    return clientSecretOf(this.dependencies.store.state, server);
  }

  /** Stores the server's client secret. An empty string removes it. */
  async setSecret(server: Server, secret: string): Promise<void> {
    await this.dependencies.store.update((state) => setClientSecret(state, server, secret));
    this.secretChanged.fire();
  }

  /**
   * Creates a client for the API key if one is given, and otherwise for the client in the settings. The client uses
   * only trusted endpoints.
   */
  create(server: Server, key?: Pick<Session, 'clientId' | 'keySecret'>, signal?: AbortSignal): OAuthClient {
    const { store, trust, network, timeoutMs } = this.dependencies;
    const credentials = key?.keySecret
      ? { id: key.clientId, secret: key.keySecret }
      : { id: server.clientId, secret: clientSecretOf(store.state, server) };
    const options = {
      timeoutMs,
      ...watchedRequest(network, server, signal),
      memory: this.placementFor(server, credentials),
    };
    return new OAuthClient(network, trust.withTrustedEndpoints(server), credentials, options);
  }

  /**
   * Remembers the placement in which the server accepts this secret. After a restart, it starts with the placement that
   * got the newest token.
   */
  private placementFor(server: Server, { id, secret }: ClientCredentials): ClientOptions['memory'] {
    const name = digest(server.id, id, secret);
    if (!this.placements.has(name)) {
      const own = this.dependencies.sessions.all.filter(
        ({ serverId, clientId }) => serverId === server.id && clientId === id,
      );
      const [newest] = own.sort((a, b) => b.issued.wall - a.issued.wall);
      this.placements.set(name, { secretPlacement: newest?.secretPlacement });
    }
    return this.placements.get(name);
  }
}

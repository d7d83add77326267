import type { SessionStore } from '../accounts/session-store.ts';
import type { Session } from '../accounts/session.ts';
import { digest } from '../base/crypto.ts';
import { Emitter } from '../base/emitter.ts';
import { asText } from '../base/text.ts';
import type { Network } from '../http/network.ts';
import type { ClientOptions, OAuthClient } from '../oauth/client.ts';
import { loadClientCode } from '../oauth/load-client.ts';
import type { ClientCredentials } from '../oauth/oauth-server.ts';
import { isLoopback } from '../servers/address.ts';
import type { Server } from '../servers/server.ts';
import type { Vault } from '../store/vault.ts';

/** VS Code's proxy password dialog runs inside the request's time. */
const PROXY_DIALOG_MS = 180_000;

/** The options for a request that the user watches, and can cancel with `signal`. */
function watchedRequest(network: Network, server: Server, signal?: AbortSignal): ClientOptions {
  const url = new URL(server.endpoints.token);
  return signal && (!isLoopback(url.hostname) || network.proxy(url).configured)
    ? { signal, timeoutMs: PROXY_DIALOG_MS }
    : { signal };
}

/** Makes OAuth clients, and keeps client secrets, each under the server and client ID that it was entered for. */
export class OAuthClients {
  readonly secretChanged = new Emitter();
  private readonly prefix: string;
  private readonly placements = new Map<string, NonNullable<ClientOptions['memory']>>();

  constructor(
    providerId: string,
    private readonly vault: Vault,
    private readonly store: SessionStore,
    private readonly network: Network,
  ) {
    this.prefix = `${providerId}.client.`;
  }

  async secret(server: Server): Promise<string | undefined> {
    const name = this.nameFor(server);
    await this.vault.reload(name).catch((error: unknown) => {
      if (!this.vault.loaded) throw error;
    });
    // Version 0.2 counted invisible characters around the client ID as part of it.
    const asWritten = { id: server.id, clientId: String(server.settings.clientId).trim() };
    return asText(this.vault.get(name) ?? this.vault.get(this.nameFor(asWritten)));
  }

  /** An empty secret removes it. Resolves false if it is not stored yet. */
  setSecret(server: Server, secret: string): Promise<boolean> {
    return this.write(this.nameFor(server), secret).finally(() => this.secretChanged.fire());
  }

  /** Resolves false if some removal is not stored yet. */
  async removeAllSecrets(): Promise<boolean> {
    const damaged = [...this.vault.unusable].flatMap(([name, why]) =>
      why === 'damaged' && name.startsWith(this.prefix) ? name : [],
    );
    const names = [...damaged, ...this.vault.names(this.prefix).filter((name) => this.vault.get(name))];
    return (await Promise.all(names.map((name) => this.write(name, '')))).every(Boolean);
  }

  /** The client of an API key if there is one, or else the one in the settings. */
  async create(
    server: Server,
    key?: Pick<Session, 'clientId' | 'keySecret'>,
    signal?: AbortSignal,
  ): Promise<OAuthClient> {
    const credentials = key?.keySecret
      ? { id: key.clientId, secret: key.keySecret }
      : { id: server.clientId, secret: await this.secret(server) };
    const options = { ...watchedRequest(this.network, server, signal), memory: this.placementFor(server, credentials) };
    const { OAuthClient } = await loadClientCode();
    return new OAuthClient(this.network, server, credentials, options);
  }

  /** Remembers where the server takes this secret. After a restart, it starts from where the newest token's went. */
  private placementFor(server: Server, { id, secret }: ClientCredentials): ClientOptions['memory'] {
    const name = digest(server.id, id, secret);
    if (!this.placements.has(name)) {
      const own = this.store.all().filter(({ serverId, clientId }) => serverId === server.id && clientId === id);
      const [newest] = own.sort((a, b) => b.issued.wall - a.issued.wall);
      this.placements.set(name, { secretPlacement: newest?.secretPlacement });
    }
    return this.placements.get(name);
  }

  private nameFor(server: Pick<Server, 'id' | 'clientId'>): string {
    return this.prefix + digest(server.id, server.clientId);
  }

  private write(name: string, secret: string): Promise<boolean> {
    return this.vault.withLock(name, () => this.vault.write(name, secret));
  }
}

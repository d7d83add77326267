import { digest } from '../base/crypto.ts';
import { asFailure } from '../base/failure.ts';
import { asText } from '../base/text.ts';
import { OAuthClient } from '../oauth/client.ts';
import type { Network } from '../oauth/http.ts';
import type { Server } from '../servers/server.ts';
import type { Session } from './session.ts';
import type { Vault } from '../storage/vault.ts';

function secretName(server: Server): string {
  return `${server.vendor.id}.client.${digest(server.place, server.clientId)}`;
}

/** Keeps client secrets, each under the place and client that it was entered for, and pairs them with requests. */
export class Clients {
  constructor(
    private readonly vault: Vault,
    private readonly network: Network,
  ) {}

  async secret(server: Server): Promise<string | undefined> {
    const name = secretName(server);
    await this.vault.reload(name).catch((error: unknown) => {
      if (!this.vault.loaded) throw error;
    });
    return asText(this.vault.get(name));
  }

  /** An empty secret removes it. Resolves false if it is not stored yet. */
  setSecret(server: Server, secret: string): Promise<boolean> {
    const name = secretName(server);
    return this.vault.lock.hold(name, async () => {
      await this.vault.reload(name);
      return this.vault.write(name, secret);
    });
  }

  /** The client that an API key is, or else the one in the settings. */
  async for(server: Server, key?: Pick<Session, 'clientId' | 'keySecret'>): Promise<OAuthClient> {
    const credentials = key?.keySecret
      ? { id: key.clientId, secret: key.keySecret }
      : { id: server.clientId, secret: await this.secret(server) };
    return new OAuthClient(this.network, server, credentials);
  }

  /** Tells the server, where it can be told, that a session is over. Failure changes nothing. */
  async revoke(server: Server, session: Session): Promise<void> {
    if (!server.endpoints.revocation) return;
    const { log } = this.network;
    const tokens = [
      [session.refreshToken, 'refresh_token'],
      [session.accessToken, 'access_token'],
    ] as const;
    try {
      const client = await this.for(server, session);
      for (const [token, hint] of tokens) {
        if (token) await client.revoke(token, hint);
      }
    } catch (error) {
      log.warn(`Signed out here, but the tokens were not revoked. ${asFailure(error).message}`);
    }
  }
}

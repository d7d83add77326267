import { Failure } from '../../base/failure.ts';
import type { Network } from '../../oauth/http.ts';
import type { Endpoints } from '../../oauth/oauth-server.ts';
import { sameScopes, without } from '../../oauth/scopes.ts';
import type { Server } from '../../servers/server.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { OAuthClients } from '../../sessions/clients.ts';
import type { Sessions } from '../../sessions/sessions.ts';
import type { TokenSource } from '../../sessions/token-source.ts';
import { pathOf } from '../../sign-in/callback.ts';
import { discoverEndpoints, endpointsSetting } from '../../sign-in/discovery.ts';
import { defaultRedirectUri } from '../../sign-in/redirect.ts';
import { showRefreshFailure } from '../accounts/notices.ts';
import { confirm, showSuccess } from '../ui/notifications.ts';
import { pickScopes } from '../ui/prompts.ts';
import { saveSettings } from '../ui/settings.ts';
import { askClientSecret } from './questions.ts';

export const USE_ADDRESSES = 'Use These Addresses';

export function endpointsFoundMessage(server: Server): string {
  return `${server.name} has no token endpoint at the expected address, but publishes these addresses.`;
}

export function describeEndpoints(endpoints: Endpoints): string[] {
  return Object.entries<string>({ ...endpoints }).map(([name, address]) => `${name}: ${address}`);
}

/** Changes to one provider's set-up that the user can agree to, also in the middle of a sign-in. */
export class Repairs {
  constructor(
    private readonly config: ServerConfig,
    private readonly sessions: Sessions,
    private readonly clients: OAuthClients,
    private readonly tokens: TokenSource,
    private readonly network: Network,
  ) {}

  findEndpoints(server: Server): Promise<Endpoints | undefined> {
    return discoverEndpoints(this.network, server);
  }

  /** Saves the endpoints that `server` publishes. Its accounts and client secret move with it. */
  async useEndpoints(server: Server, endpoints: Endpoints): Promise<void> {
    const { config } = this;
    if (config.current?.id !== server.id) {
      const problem = `The settings have changed since these addresses of ${server.name} were found.`;
      throw new Failure('settings', `${problem} Try again.`);
    }
    await saveSettings(config, { endpoints: endpointsSetting(config.server, endpoints) });
    await this.sessions.move(server, config.server);
  }

  /** Resolves false if the user does not agree. */
  async useLocalhostRedirect(): Promise<boolean> {
    const { redirectUri, section, name } = this.config.server;
    const uri = defaultRedirectUri({ web: true, uriScheme: '' }, redirectUri ? pathOf(redirectUri) : undefined);
    const detail = `This works even where the browser cannot open VS Code. Your client at ${name} must be registered with this redirect URI first. It is saved in ${section}.redirectUri.`;
    if (!(await confirm(`Sign in with the redirect URI ${uri}?`, detail, 'Use Localhost Redirect'))) return false;
    await saveSettings(this.config, { redirectUri: uri });
    return true;
  }

  /** Scopes that came from the settings are changed there too, so that the next sign-in works. */
  async chooseScopes(asked: readonly string[] = []): Promise<string[]> {
    const { vendor, scopes: saved } = this.config.server;
    const refused = without(asked.length ? asked : saved, vendor.requiredScopes ?? []);
    const scopes = await pickScopes({ title: `Scopes for ${vendor.label}` }, vendor.suggestedScopes ?? [], refused);
    if (sameScopes(refused, saved)) await saveSettings(this.config, { scopes: scopes.length ? scopes : undefined });
    return scopes;
  }

  /** The command. It tries the sessions that were failing again. */
  async setClientSecret(): Promise<void> {
    const { server } = this.config;
    if (!server.clientId) {
      const rule = `A client secret belongs to one ${server.vendor.clientIdName}.`;
      throw new Failure('settings', `${rule} Set ${server.section}.clientId first.`);
    }
    const secret = await askClientSecret(
      { title: `Set client secret for ${server.name}` },
      server.vendor,
      'Leave it empty to remove the stored one.',
    );
    const failing = this.tokens.failing().filter(({ session }) => !session.keySecret);
    await this.storeClientSecret(server, secret);
    showSuccess(secret ? 'Stored the client secret' : 'Removed the client secret');
    const stillFailing = await this.tokens.retry(failing);
    if (!stillFailing) return;
    // Where the server does not say why, a secret that has just been entered is no longer the likely cause.
    const { session, failure } = stillFailing;
    const likely = failure.kind === 'ambiguous' ? new Failure('refused', failure.message) : failure;
    showRefreshFailure(server.vendor, { session, failure: likely });
  }

  /** Resolves false if the user left it empty, which changes nothing. */
  async offerClientSecret(whenEmpty: string): Promise<boolean> {
    const { server } = this.config;
    const secret = await askClientSecret({ title: `Set client secret for ${server.name}` }, server.vendor, whenEmpty);
    if (secret) await this.storeClientSecret(server, secret);
    return !!secret;
  }

  async hasClientSecret(server: Server): Promise<boolean> {
    return !!(await this.clients.secret(server));
  }

  /** An empty secret removes the stored one. */
  async storeClientSecret(server: Server, secret: string): Promise<void> {
    if (await this.clients.setSecret(server, secret)) return;
    throw new Failure('storage', "VS Code's secret storage failed. Unlock the keyring before you close this window.");
  }
}

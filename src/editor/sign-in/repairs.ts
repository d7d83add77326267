import { Failure } from '../../base/failure.ts';
import type { Network } from '../../http/network.ts';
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
import { confirm, notify, showSuccess } from '../ui/notifications.ts';
import { pickScopes } from '../ui/prompts.ts';
import { ResumableFailure } from '../ui/remedies.ts';
import { saveSettings } from '../ui/settings.ts';
import { askClientSecret } from './questions.ts';

export const USE_ADDRESSES = 'Use These Addresses';

export interface ScopeChoice {
  /** None means those in the settings, unless these are to replace them. */
  scopes: readonly string[];
  /** They replace those in the settings, once the sign-in has succeeded. */
  savesScopes: boolean;
}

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

  async chooseScopes({ scopes: asked = [], savesScopes }: Partial<ScopeChoice>): Promise<ScopeChoice> {
    const { vendor, scopes: saved } = this.config.server;
    const before = without(asked.length || savesScopes ? asked : saved, vendor.requiredScopes ?? []);
    const scopes = await pickScopes({ title: `Scopes for ${vendor.label}` }, vendor.suggestedScopes ?? [], before);
    return { scopes, savesScopes: savesScopes || sameScopes(before, saved) };
  }

  /** The command. It tries the sessions that were failing again. */
  async setClientSecret(): Promise<void> {
    const { server } = this.config;
    if (!server.clientId) {
      const rule = `A client secret belongs to one ${server.vendor.clientIdName}.`;
      throw new Failure('settings', `${rule} Set ${server.section}.clientId first.`);
    }
    const hasChanged = await this.askForClientSecret();
    const failing = this.tokens.failing().filter(({ session }) => !session.keySecret);
    const stillFailing = await this.tokens.retry(failing);
    if (!stillFailing) return;
    const { session, failure } = stillFailing;
    // The secret stays the likely cause only if it is new, and so can be mistyped, and the server clearly blames it.
    const secretIsInDoubt = failure.kind === 'ambiguous' || (failure.kind === 'client' && !hasChanged);
    const signInFirst = new ResumableFailure(
      new Failure('refused', failure.message),
      {},
      { 'Set Client Secret': () => this.setClientSecret() },
    );
    showRefreshFailure(server.vendor, { session, failure: secretIsInDoubt ? signInFirst : failure });
  }

  /** An empty answer removes the stored secret, which the user can undo. Resolves false if nothing changed. */
  async askForClientSecret(): Promise<boolean> {
    const { server } = this.config;
    const before = await this.clients.secret(server);
    const hint = before ? 'Leave it empty to remove the stored one.' : '';
    const secret = await askClientSecret({ title: `Set client secret for ${server.name}` }, server.vendor, hint);
    if (secret) {
      await this.storeClientSecret(server, secret);
      showSuccess('Stored the client secret');
    } else if (before) {
      await this.storeClientSecret(server, '');
      const undo = () => this.storeClientSecret(server, before).then(() => showSuccess('Stored the client secret'));
      notify('info', `Removed the client secret for ${server.name}.`, { Undo: undo });
    }
    return secret !== (before ?? '');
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

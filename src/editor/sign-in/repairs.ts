// Changes to a server's set-up that the user can agree to in the middle of a sign-in.
import { Failure } from '../../base/failure.ts';
import type { Endpoints } from '../../oauth/oauth-server.ts';
import type { Server } from '../../servers/server.ts';
import { pathOf } from '../../sign-in/callback.ts';
import { endpointsSetting } from '../../sign-in/discovery.ts';
import { defaultRedirectUri } from '../../sign-in/redirect.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import { confirm } from '../ui/notifications.ts';
import { saveSettings } from '../ui/settings.ts';

export const USE_ADDRESSES = 'Use These Addresses';

export function endpointsFoundMessage(server: Server): string {
  return `${server.name} has no token endpoint at the expected address, but publishes these addresses.`;
}

export function describeEndpoints(endpoints: Endpoints): string[] {
  return Object.entries<string>({ ...endpoints }).map(([name, address]) => `${name}: ${address}`);
}

/** Saves the endpoints that `server` publishes. Its accounts and client secret move with it. */
export async function useEndpoints(
  { config, sessions }: ProviderServices,
  server: Server,
  endpoints: Endpoints,
): Promise<void> {
  if (config.current?.id !== server.id) {
    throw new Failure(
      'settings',
      `The settings have changed since these addresses of ${server.name} were found. Try again.`,
    );
  }
  await saveSettings(config, { endpoints: endpointsSetting(config.server, endpoints) });
  await sessions.move(server, config.server);
}

/** Resolves false if the user does not agree. */
export async function useLocalhostRedirect({ config }: ProviderServices): Promise<boolean> {
  const { redirectUri, section, name } = config.server;
  const uri = defaultRedirectUri({ web: true, uriScheme: '' }, redirectUri ? pathOf(redirectUri) : undefined);
  const detail = `This works even where the browser cannot open VS Code. Your client at ${name} must be registered with this redirect URI first. It is saved in ${section}.redirectUri.`;
  if (!(await confirm(`Sign in with the redirect URI ${uri}?`, detail, 'Use Localhost Redirect'))) return false;
  await saveSettings(config, { redirectUri: uri });
  return true;
}

/** An empty secret removes the stored one. */
export async function storeClientSecret({ clients }: ProviderServices, server: Server, secret: string): Promise<void> {
  if (await clients.setSecret(server, secret)) return;
  throw new Failure('storage', "VS Code's secret storage failed. Unlock the keyring before you close this window.");
}

import { asFailure, cancelled, isFailure } from '../../base/failure.ts';
import type { Network } from '../../oauth/http.ts';
import type { Server } from '../../servers/server.ts';
import { type Account, issuingServer, type Session } from '../../sessions/session.ts';
import type { Authorization } from '../../sign-in/attempt.ts';
import { discoverEndpoints } from '../../sign-in/discovery.ts';
import { redirectFor } from '../../sign-in/redirect.ts';
import type { SignInRequest } from '../../sign-in/request.ts';
import type { ProviderServices } from '../../sign-in/services.ts';
import { confirm, withProgress } from '../ui/notifications.ts';
import { runSteps } from '../ui/prompts.ts';
import { ResumableFailure } from '../ui/remedies.ts';
import { host } from '../ui/settings.ts';
import type { Browser } from './browser.ts';
import { askClientSecret, askWho, type Key, keySteps } from './questions.ts';
import {
  describeEndpoints,
  endpointsFoundMessage,
  storeClientSecret,
  USE_ADDRESSES,
  useEndpoints,
  useLocalhostRedirect,
} from './repairs.ts';

/** What a user or a consumer wants from a sign-in. */
export interface Intent extends Pick<SignInRequest, 'anotherAccount'> {
  provider: ProviderServices;
  /** None means those in the settings. */
  scopes?: readonly string[];
  account?: Account;
  organization?: string;
  /** Called when the user seems to have forgotten the browser. */
  onIdle?: () => void;
}

function requestFor({ provider, scopes = [], account, anotherAccount, organization }: Intent): SignInRequest {
  const { server, ...request } = provider.creator.request(scopes);
  // An account signs in again to its own organization, whichever one is in the settings now.
  organization ??= provider.sessions.visible.find((session) => session.account.id === account?.id)?.organization;
  return {
    ...request,
    server: { ...server, organization: organization ?? server.organization },
    account,
    anotherAccount,
    withProgress: (work) => withProgress(`Waiting for ${provider.vendor.label}…`, work),
  };
}

/** The two methods of signing in to a server that is set up. The buttons of a failure continue the same sign-in. */
export class SignInMethods {
  constructor(
    private readonly providers: readonly ProviderServices[],
    private readonly browser: Browser,
    private readonly network: Network,
  ) {}

  /** Asks for the key. With `onlySecret`, its ID is taken as right. */
  async askForKey(intent: Intent, id = '', onlySecret = false): Promise<Session> {
    const { vendor } = intent.provider;
    const request = requestFor(intent);
    const key = { id, secret: '' };
    const title = onlySecret ? `New secret for API key ${id}` : `Sign in to ${vendor.label} with an API key`;
    await runSteps(
      () => title,
      () => keySteps(vendor, key).slice(onlySecret ? 1 : 0),
    );
    return this.withKey(intent, key, request);
  }

  async withKey(intent: Intent, { id, secret }: Key, request = requestFor(intent)): Promise<Session> {
    try {
      return await this.findingEndpoints(intent, request, (each) => intent.provider.creator.withKey(each, id, secret));
    } catch (error) {
      const again = () => this.askForKey(intent, id);
      throw new ResumableFailure(asFailure(error), { 'Enter New Secret': again, 'Sign In Again': again });
    }
  }

  async withBrowser(intent: Intent): Promise<Session> {
    const { provider } = intent;
    const request = requestFor(intent);
    try {
      const authorization = await this.authorize(intent, request);
      if (!authorization) return await this.withBrowser(intent);
      return await this.findingEndpoints(intent, request, (each) =>
        provider.creator.withCode(each, authorization, (candidates) => askWho(provider.vendor, candidates)),
      );
    } catch (error) {
      const again = () => this.withBrowser(intent);
      throw new ResumableFailure(asFailure(error), {
        'Sign In Again': again,
        'Set Client Secret': () =>
          this.askForClientSecret(provider, 'Leave it empty to keep the stored one.').then(again),
        'Use Localhost Redirect': async () => (await useLocalhostRedirect(provider)) && again(),
      });
    }
  }

  /** Resolves false if the user left it empty, which changes nothing. */
  async askForClientSecret(provider: ProviderServices, whenEmpty: string): Promise<boolean> {
    const { server } = provider.config;
    const secret = await askClientSecret({ title: `Set client secret for ${server.name}` }, whenEmpty);
    if (secret) await storeClientSecret(provider, server, secret);
    return !!secret;
  }

  /** Undefined if the user changed the redirect URI, so that the sign-in must start again. */
  private async authorize({ provider, onIdle }: Intent, request: SignInRequest): Promise<Authorization | undefined> {
    const { server, scopes } = request;
    await provider.sessions.list();
    const options = { forceLogin: provider.accounts.needsLoginPage(request), otherServers: this.knownServers() };
    const { Attempt } = await import('../../sign-in/attempt.ts');
    const attempt = new Attempt(server, redirectFor(server, host()), scopes, options);
    const restart = cancelled();
    const useLocalhost = async () => {
      if (await useLocalhostRedirect(provider)) attempt.fail(restart);
    };
    return this.browser.authorize(attempt, { onIdle, useLocalhost }).catch((error: unknown) => {
      if (error !== restart) throw error;
      return undefined;
    });
  }

  private knownServers(): Server[] {
    return this.providers.flatMap(({ config, sessions }) =>
      [config.current, ...sessions.hidden.map((session) => issuingServer(session, config))].flatMap(
        (each) => each ?? [],
      ),
    );
  }

  /** Where there is no token endpoint, offers the one that the server publishes, and sends the same code or key there. */
  private async findingEndpoints(
    { provider }: Intent,
    request: SignInRequest,
    create: (request: SignInRequest) => Promise<Session>,
  ): Promise<Session> {
    const { server } = request;
    try {
      return await create(request);
    } catch (error) {
      const found = isFailure(error, 'endpoint') && (await discoverEndpoints(this.network, server));
      if (!found) throw error;
      const detail = `${describeEndpoints(found).join('\n')}\n\nIf you agree, they are saved in ${server.section}.endpoints and receive your tokens and secrets.`;
      if (!(await confirm(endpointsFoundMessage(server), detail, USE_ADDRESSES))) throw error;
      await useEndpoints(provider, server, found);
      return create({ ...request, server: { ...provider.config.server, organization: server.organization } });
    }
  }
}

import { asFailure, cancelled, isFailure } from '../../base/failure.ts';
import type { Server } from '../../servers/server.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { Session } from '../../sessions/session.ts';
import type { Authorization } from '../../sign-in/attempt.ts';
import { redirectFor } from '../../sign-in/redirect.ts';
import type { SignInRequest } from '../../sign-in/request.ts';
import type { SessionCreator } from '../../sign-in/session-creator.ts';
import { confirm, withProgress } from '../ui/notifications.ts';
import { runSteps } from '../ui/prompts.ts';
import { ResumableFailure } from '../ui/remedies.ts';
import { host } from '../ui/settings.ts';
import type { Browser } from './browser.ts';
import { askWho, type Key, keySteps } from './questions.ts';
import { describeEndpoints, endpointsFoundMessage, type Repairs, USE_ADDRESSES } from './repairs.ts';

/** What a user or a consumer wants from a sign-in. */
export interface Intent extends Pick<SignInRequest, 'account' | 'anotherAccount' | 'replaces'> {
  /** None means those in the settings. */
  scopes?: readonly string[];
  organization?: string;
  /** Called when the user seems to have forgotten the browser. */
  onIdle?: () => void;
}

/** The two methods of signing in to a server that is set up. The buttons of a failure continue the same sign-in. */
export class SignInMethods {
  constructor(
    private readonly config: ServerConfig,
    private readonly creator: SessionCreator,
    private readonly repairs: Repairs,
    private readonly browser: Browser,
    /** Of every provider. */
    private readonly knownServers: () => Server[],
  ) {}

  /** Asks for the key. With `onlySecret`, its ID is taken as right. */
  async askForKey(intent: Intent, id = '', onlySecret = false): Promise<Session> {
    const { vendor } = this.config;
    const request = this.requestFor(intent);
    const key = { id, secret: '' };
    const title = onlySecret ? `New secret for API key ${id}` : `Sign in to ${vendor.label} with an API key`;
    await runSteps(
      () => title,
      () => keySteps(vendor, key).slice(onlySecret ? 1 : 0),
    );
    return this.withKey(intent, key, request);
  }

  async withKey(intent: Intent, key: Key, request = this.requestFor(intent)): Promise<Session> {
    try {
      return await this.findingEndpoints(request, (each) => this.creator.withKey(each, key.id, key.secret));
    } catch (error) {
      // The key goes to the server that it was typed for, or nowhere.
      const again = (next: Intent) =>
        this.config.current?.id === request.server.id ? this.withKey(next, key) : this.askForKey(next);
      throw new ResumableFailure(asFailure(error), {
        'Enter New Secret': () => this.askForKey(intent, key.id),
        'Choose Scopes': async () => again({ ...intent, scopes: await this.repairs.chooseScopes(intent.scopes) }),
        'Sign In Again': () => again(intent),
      });
    }
  }

  async withBrowser(intent: Intent): Promise<Session> {
    const { repairs } = this;
    const request = this.requestFor(intent);
    try {
      const authorization = await this.authorize(intent, request);
      if (!authorization) return await this.withBrowser(intent);
      return await this.findingEndpoints(request, (each) =>
        this.creator.withCode(each, authorization, (known, ended) => askWho(this.config.vendor, known, ended)),
      );
    } catch (error) {
      const again = () => this.withBrowser(intent);
      throw new ResumableFailure(asFailure(error), {
        'Sign In Again': again,
        'Choose Scopes': async () => this.withBrowser({ ...intent, scopes: await repairs.chooseScopes(intent.scopes) }),
        'Set Client Secret': () => repairs.offerClientSecret('Leave it empty to keep the stored one.').then(again),
        'Use Localhost Redirect': async () => (await repairs.useLocalhostRedirect()) && again(),
      });
    }
  }

  private requestFor({ scopes = [], account, organization, anotherAccount, replaces }: Intent): SignInRequest {
    return {
      ...this.creator.request(scopes, account, organization),
      anotherAccount,
      replaces,
      withProgress: (work) => withProgress(`Waiting for ${this.config.vendor.label}…`, work),
    };
  }

  /** Undefined if the user changed the redirect URI, so that the sign-in must start again. */
  private async authorize({ onIdle }: Intent, request: SignInRequest): Promise<Authorization | undefined> {
    const { server, scopes } = request;
    const options = { forceLogin: await this.creator.needsLoginPage(request), otherServers: this.knownServers() };
    const { Attempt } = await import('../../sign-in/attempt.ts');
    const attempt = new Attempt(server, redirectFor(server, host()), scopes, options);
    const restart = cancelled();
    const useLocalhost = async () => {
      if (await this.repairs.useLocalhostRedirect()) attempt.fail(restart);
    };
    return this.browser.authorize(attempt, { onIdle, useLocalhost }).catch((error: unknown) => {
      if (error !== restart) throw error;
      return undefined;
    });
  }

  /** Where there is no token endpoint, offers the one that the server publishes, and sends the same code or key there. */
  private async findingEndpoints(
    request: SignInRequest,
    create: (request: SignInRequest) => Promise<Session>,
  ): Promise<Session> {
    const { server } = request;
    try {
      return await create(request);
    } catch (error) {
      const found = isFailure(error, 'endpoint') && (await this.repairs.findEndpoints(server));
      if (!found) throw error;
      const detail = `${describeEndpoints(found).join('\n')}\n\nIf you agree, they are saved in ${server.section}.endpoints and receive your tokens and secrets.`;
      if (!(await confirm(endpointsFoundMessage(server), detail, USE_ADDRESSES))) throw error;
      await this.repairs.useEndpoints(server, found);
      return create({ ...request, server: { ...this.config.server, organization: server.organization } });
    }
  }
}

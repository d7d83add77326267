import { asFailure, cancelled, isFailure } from '../../base/failure.ts';
import type { ServerConfig } from '../../servers/server-config.ts';
import type { Server } from '../../servers/server.ts';
import type { Session } from '../../sessions/session.ts';
import type { Authorization } from '../../sign-in/attempt.ts';
import { redirectFor } from '../../sign-in/redirect.ts';
import type { SignInRequest } from '../../sign-in/request.ts';
import type { SessionCreator } from '../../sign-in/session-creator.ts';
import { confirm, notify, showFailure, showSuccess, withProgress } from '../ui/notifications.ts';
import { runSteps } from '../ui/prompts.ts';
import { CHANGE_SET_UP, ResumableFailure } from '../ui/remedies.ts';
import { host, saveSettings } from '../ui/settings.ts';
import type { Browser } from './browser.ts';
import { askWho, type Key, keySteps, type SignInMethod } from './questions.ts';
import { describeEndpoints, endpointsFoundMessage, type Repairs, type ScopeChoice, USE_ADDRESSES } from './repairs.ts';

/** What a user or a consumer wants from a sign-in. */
export interface Intent extends Pick<SignInRequest, 'account' | 'anotherAccount' | 'replaces'>, Partial<ScopeChoice> {
  organization?: string;
  /** Called when the user seems to have forgotten the browser. */
  onIdle?: () => void;
}

/** What the user can do while the browser is open, other than finish there. */
type Detour = 'restart' | 'change set-up';

/** The two methods of signing in to a server that is set up. The buttons of a failure continue the same sign-in. */
export class SignInMethods {
  constructor(
    private readonly config: ServerConfig,
    private readonly creator: SessionCreator,
    private readonly repairs: Repairs,
    private readonly browser: Browser,
    /** Of every provider. */
    private readonly allServers: () => Server[],
    /** Runs the guided set-up with the answers that were given, and then signs in. */
    private readonly changeSetUp: (intent: Intent, method: SignInMethod, keyId?: string) => Promise<Session>,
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
      const session = await this.findingEndpoints(request, (each) => this.creator.withKey(each, key.id, key.secret));
      return await this.finish(intent, session);
    } catch (error) {
      // The key goes to the server that it was typed for, or nowhere.
      const again = (next: Intent) =>
        this.config.current?.id === request.server.id ? this.withKey(next, key) : this.askForKey(next);
      const remedies = {
        'Enter New Secret': () => this.askForKey(intent, key.id),
        'Choose Scopes': async () => again({ ...intent, ...(await this.repairs.chooseScopes(intent)) }),
        'Sign In Again': () => again(intent),
      };
      const changeSetUp = () => this.changeSetUp(intent, 'key', key.id);
      throw new ResumableFailure(asFailure(error), remedies, { [CHANGE_SET_UP]: changeSetUp });
    }
  }

  async withBrowser(intent: Intent): Promise<Session> {
    const { repairs } = this;
    const request = this.requestFor(intent);
    const again = () => this.withBrowser(intent);
    const changeSetUp = () => this.changeSetUp(intent, 'browser');
    let outcome: Authorization | Detour;
    try {
      outcome = await this.authorize(intent, request);
      if (typeof outcome === 'object') return await this.finish(intent, await this.exchange(request, outcome));
    } catch (error) {
      const remedies = {
        'Sign In Again': again,
        'Choose Scopes': async () => this.withBrowser({ ...intent, ...(await repairs.chooseScopes(intent)) }),
        'Set Client Secret': () => repairs.askForClientSecret().then(again),
        'Use Localhost Redirect': async () => (await repairs.useLocalhostRedirect()) && again(),
      };
      throw new ResumableFailure(asFailure(error), remedies, { [CHANGE_SET_UP]: changeSetUp });
    }
    return outcome === 'restart' ? again() : changeSetUp();
  }

  private requestFor(intent: Intent): SignInRequest {
    const { scopes = [], account, organization, anotherAccount, replaces } = intent;
    const orSettings = scopes.length || intent.savesScopes ? scopes : this.config.server.scopes;
    return {
      ...this.creator.request(orSettings, account, organization),
      anotherAccount,
      replaces,
      withProgress: (work) => withProgress(`Waiting for ${this.config.vendor.label}…`, work),
    };
  }

  private async authorize(intent: Intent, request: SignInRequest): Promise<Authorization | Detour> {
    const { server, scopes } = request;
    const options = { forceLogin: await this.creator.needsLoginPage(request), otherServers: this.allServers() };
    const { Attempt } = await import('../../sign-in/attempt.ts');
    const attempt = new Attempt(server, redirectFor(server, host()), scopes, options);
    let detour: Detour | undefined;
    const takeDetour = (chosen: Detour) => {
      detour = chosen;
      attempt.fail(cancelled());
    };
    const useLocalhost = async () => {
      if (await this.repairs.useLocalhostRedirect()) takeDetour('restart');
    };
    const cancel = () => {
      attempt.fail(cancelled());
      this.offerSetUp(intent);
    };
    try {
      const changeSetUp = () => takeDetour('change set-up');
      return await this.browser.authorize(attempt, { onIdle: intent.onIdle, useLocalhost, changeSetUp, cancel });
    } catch (error) {
      if (detour) return detour;
      throw error;
    }
  }

  /** A server shows a wrong client or organization in the browser alone, so a cancel may be all that the editor hears. */
  private offerSetUp(intent: Intent): void {
    const { id: providerId, clientIdName, organizationParameters } = this.config.vendor;
    const answers = organizationParameters ? `${clientIdName}, organization code` : clientIdName;
    const text = `The sign-in was cancelled. If the browser showed an error, check the address, ${answers} and redirect URI.`;
    notify('info', text, { [CHANGE_SET_UP]: () => this.changeSetUp(intent, 'browser') }, { providerId });
  }

  private exchange(request: SignInRequest, authorization: Authorization): Promise<Session> {
    return this.findingEndpoints(request, (each) =>
      this.creator.withCode(each, authorization, (known, ended) => askWho(this.config.vendor, known, ended)),
    );
  }

  private async finish({ scopes = [], savesScopes }: Intent, session: Session): Promise<Session> {
    const { config } = this;
    showSuccess(`Signed in as ${session.account.label}`);
    if (config.current?.id !== session.serverId) return session;
    if (savesScopes) await saveSettings(config, { scopes: scopes.length ? scopes : undefined }).catch(showFailure);
    return session;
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

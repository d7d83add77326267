import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { AskWho } from '../../core/accounts/resolver.ts';
import type { Session } from '../../core/accounts/session.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { asFailure, cancelled, isFailure } from '../../core/base/failure.ts';
import type { Server } from '../../core/servers/server.ts';
import type { Authorization, SignInRequest } from '../../core/tokens/session-creator.ts';
import { askWho } from '../accounts/naming.ts';
import { askForTrustAtFirstSignIn } from '../accounts/trust-prompt.ts';
import { runSteps } from '../ui/editor.ts';
import { CHANGE_SETUP, ResumableFailure, type Uses } from '../ui/ui.ts';
import { Attempt } from './attempt.ts';
import type { Browser } from './browser.ts';
import { discoverEndpoints } from './discovery.ts';
import { keySteps, type Key, type SignInMethod } from './questions.ts';
import { redirectFor } from './redirect.ts';
import { describeEndpoints, endpointsFoundMessage, USE_ADDRESSES, type Repairs, type ScopeChoice } from './repairs.ts';

/** Describes the sign-in that a user or a calling extension wants. */
export interface Intent extends Pick<SignInRequest, 'anotherAccount' | 'replaces'>, Partial<ScopeChoice> {
  /** If this is set, the sign-in uses this account's own server and client. */
  account?: KnownAccount;
  /** Without an account, the sign-in uses this entry of `servers`, or else the default server. */
  entryName?: string;
  /** Overrides the server's redirect URI. */
  redirectUri?: string;
  /** True if the user chose to continue without `prompt=login`, which some servers reject. */
  keepsLogin?: boolean;
}

/** An alternative that the user can choose while the browser sign-in is pending. */
type Detour = () => Promise<Session>;

type Services = 'config' | 'settingsWriter' | 'store' | 'accounts' | 'resolver' | 'creator' | 'trust' | 'network';

export interface MethodDependencies extends Uses<Services | 'editor' | 'ui'> {
  repairs: Repairs;
  browser: Browser;
  allServers: () => Server[];
}

interface Dependencies extends MethodDependencies {
  /** Runs the guided setup with the previous answers, and then signs in. */
  changeSetup: (intent: Intent, method: SignInMethod, keyId?: string) => Promise<Session>;
}

/**
 * Implements the two sign-in methods, browser and API key, for a configured server. The buttons on a failure continue
 * the same sign-in.
 */
export class SignInMethods {
  private readonly askWho: AskWho = (question) => askWho(this.dependencies, question);

  constructor(private readonly dependencies: Dependencies) {}

  /** Asks for an API key. With `onlySecret`, the Key ID is assumed to be correct. */
  async askForKey(intent: Intent, id = '', onlySecret = false): Promise<Session> {
    const request = this.requestFor(intent);
    const { vendor } = request.server;
    const key = { id, secret: '' };
    const title = onlySecret ? `New secret for ${intent.account?.label}` : `Sign in to ${vendor.label} with an API key`;
    await runSteps(
      () => title,
      () => keySteps(this.dependencies.editor, vendor, key).slice(onlySecret ? 1 : 0),
    );
    return this.withKey(intent, key, request);
  }

  async withKey(intent: Intent, key: Key, request = this.requestFor(intent)): Promise<Session> {
    const { creator, changeSetup } = this.dependencies;
    try {
      await askForTrustAtFirstSignIn(this.dependencies, request.server);
      const session = await this.findingEndpoints(request, (each) =>
        creator.withKey(each, key.id, key.secret, this.askWho),
      );
      return await this.finish(intent, session);
    } catch (error) {
      // The API key is only ever sent to the server that it was typed for.
      const again = (next: Intent) =>
        this.serverFor(next).id === request.server.id ? this.withKey(next, key) : this.askForKey(next);
      const remedies = {
        'Enter New Secret': () => this.askForKey(intent, key.id),
        'Choose Scopes': async () => again(await this.withChosenScopes(intent, request)),
        'Sign In Again': () => again(intent),
      };
      const failure = asFailure(error);
      const more = { [CHANGE_SETUP]: () => changeSetup(intent, 'key', key.id) };
      const isOutage = meaningOf(failure).state === 'unreachable';
      throw new ResumableFailure(failure, remedies, more, isOutage ? { 'Try Again': () => again(intent) } : {});
    }
  }

  async withBrowser(intent: Intent): Promise<Session> {
    const { creator, repairs, changeSetup } = this.dependencies;
    const request = this.requestFor(intent);
    const again = () => this.withBrowser(intent);
    let detour: Detour;
    try {
      const outcome = await this.authorize(intent, request);
      if (typeof outcome === 'object') {
        const exchange = (each: SignInRequest) => creator.withCode(each, outcome, this.askWho);
        return await this.finish(intent, await this.findingEndpoints(request, exchange));
      }
      detour = outcome;
    } catch (error) {
      const remedies = {
        'Sign In Again': again,
        'Choose Scopes': async () => this.withBrowser(await this.withChosenScopes(intent, request)),
        'Set Client Secret': () => repairs.askForClientSecret(this.serverFor(intent)).then(again),
        'Use Localhost Redirect': async () => (await this.viaLocalhost(intent))?.(),
        'Try Without Forcing a Login': () => this.withBrowser({ ...intent, keepsLogin: true }),
      };
      throw new ResumableFailure(asFailure(error), remedies, { [CHANGE_SETUP]: () => changeSetup(intent, 'browser') });
    }
    return detour();
  }

  /** Looks up the server for each attempt, because the user may have corrected a setting. */
  serverFor({ account, entryName }: Intent): Server {
    const { config, accounts } = this.dependencies;
    if (!account) return config.named(entryName);
    // If the account's client or token endpoint has changed, the sign-in can move the account to the new one.
    const successors = config.all.filter(
      ({ url, clientId }) => url === account.serverUrl && (account.isKey || clientId),
    );
    const successor = successors.find(({ id }) => id === account.serverId) ?? successors[0];
    return accounts.get(account.id)?.server ?? successor ?? accounts.serverOf(account);
  }

  private requestFor(intent: Intent): SignInRequest {
    const { creator, ui } = this.dependencies;
    const { scopes = [], hasExactScopes, account, anotherAccount, replaces, redirectUri } = intent;
    const own = this.serverFor(intent);
    const server = { ...own, redirectUri: redirectUri ?? own.redirectUri };
    return {
      ...creator.request(server, scopes.length || hasExactScopes ? scopes : server.scopes),
      account,
      anotherAccount,
      replaces,
      withProgress: (work) => ui.withProgress(`Waiting for ${server.vendor.label}…`, work),
    };
  }

  private async withChosenScopes(intent: Intent, { server, scopes }: SignInRequest): Promise<Intent> {
    const choice = await this.dependencies.repairs.chooseScopes(server, scopes, intent.account);
    return { ...intent, ...choice, savesScopes: intent.savesScopes || choice.savesScopes };
  }

  /** Offers to continue with a localhost redirect URI. Returns undefined if the user declines. */
  private async viaLocalhost(intent: Intent): Promise<Detour | undefined> {
    const redirectUri = await this.dependencies.repairs.useLocalhostRedirect(this.serverFor(intent));
    return redirectUri ? () => this.withBrowser({ ...intent, redirectUri }) : undefined;
  }

  private async authorize(intent: Intent, request: SignInRequest): Promise<Authorization | Detour> {
    const { resolver, browser, editor, allServers, changeSetup } = this.dependencies;
    const { server, scopes } = request;
    await askForTrustAtFirstSignIn(this.dependencies, server);
    const options = {
      forceLogin: !intent.keepsLogin && resolver.needsLoginPage(request),
      logInAs: resolver.meant(request)?.label,
      otherServers: allServers(),
    };
    const attempt = new Attempt(server, redirectFor(server, editor.host), scopes, options);
    let detour: Detour | undefined;
    const takeDetour = (chosen: Detour | undefined) => {
      detour = chosen;
      if (detour) attempt.fail(cancelled());
    };
    try {
      return await browser.authorize(attempt, {
        useLocalhost: async () => takeDetour(await this.viaLocalhost(intent)),
        changeSetup: () => takeDetour(() => changeSetup(intent, 'browser')),
        cancel: () => {
          attempt.fail(cancelled());
          this.offerSetup(intent);
        },
      });
    } catch (error) {
      if (detour) return detour;
      if (attempt.declinedWith) this.offerNewSignIn(intent, attempt.declinedWith);
      throw error;
    }
  }

  private offerNewSignIn(intent: Intent, reason: string): void {
    const { config, ui } = this.dependencies;
    const text = `The sign-in was cancelled in the browser (${reason}). If you did not cancel it, ask an administrator for access.`;
    ui.notify('info', text, { 'Sign In Again': () => this.withBrowser(intent) }, { providerId: config.vendor.id });
  }

  /**
   * Offers the setup after a cancelled sign-in. A server reports a wrong client or organization only in the browser, so
   * the cancellation may be the only sign of it.
   */
  private offerSetup(intent: Intent): void {
    const { config, ui, changeSetup } = this.dependencies;
    const { id: providerId, clientIdName, organizationParameters } = config.vendor;
    const answers = organizationParameters ? `${clientIdName}, organization code` : clientIdName;
    const text = `The sign-in was cancelled. If the browser showed an error, check the server URL, ${answers}, redirect URI and scopes.`;
    ui.notify('info', text, { [CHANGE_SETUP]: () => changeSetup(intent, 'browser') }, { providerId });
  }

  private async finish({ scopes = [], savesScopes }: Intent, session: Session): Promise<Session> {
    const { accounts, settingsWriter, editor, ui } = this.dependencies;
    editor.showSuccess(`Signed in as ${session.account.label}`);
    const server = accounts.get(session.account.id)?.server;
    if (savesScopes && server) {
      await settingsWriter.save(server.entryName, { scopes }).catch((error) => ui.showFailure(error));
    }
    return session;
  }

  /**
   * If no token endpoint is found, this offers the one in the server's metadata and sends the same code or API key
   * there.
   */
  private async findingEndpoints(
    request: SignInRequest,
    create: (request: SignInRequest) => Promise<Session>,
  ): Promise<Session> {
    const { repairs, network, ui } = this.dependencies;
    const { server } = request;
    try {
      return await create(request);
    } catch (error) {
      const found = isFailure(error, 'endpoint') && (await discoverEndpoints(network, server));
      if (!found) throw error;
      const detail = `${describeEndpoints(found).join('\n')}\n\nIf you agree, they are saved in ${server.section}.endpoints, and the token endpoint receives your secrets.`;
      if (!(await ui.confirm(endpointsFoundMessage(server), detail, USE_ADDRESSES))) throw error;
      const corrected = await repairs.useEndpoints(server, found);
      await askForTrustAtFirstSignIn(this.dependencies, corrected);
      return create({ ...request, server: corrected });
    }
  }
}

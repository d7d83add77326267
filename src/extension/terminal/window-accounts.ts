// The accounts that a window's workspace allows, as the backend uses them.
import type { AccountSource, Renewal, ScriptAccount } from '../../bridge/backend/account-source.ts';
import { canRefresh, type Session } from '../../core/accounts/session.ts';
import { type CommandError, failureError, needsUserError } from '../../core/api/command-error.ts';
import type { RefusingApis } from '../../core/api/refresh-limit.ts';
import { within } from '../../core/base/clock.ts';
import { digest } from '../../core/base/crypto.ts';
import { meaningOf, type Remedy } from '../../core/base/failure-table.ts';
import { Failure, isFailure } from '../../core/base/failure.ts';
import { plainText } from '../../core/base/text.ts';
import { conflictMessage, withApis } from '../../core/servers/api-conflict.ts';
import { baseOf } from '../../core/servers/apis.ts';
import type { Server } from '../../core/servers/server.ts';
import { isExpired } from '../../core/tokens/freshness.ts';
import { CALL_MS } from '../../core/tokens/token-source.ts';
import type { Services } from '../services.ts';
import type { Allowed } from './permission.ts';

const USE_IN_TERMINAL = 'run "Applixure: Use in Terminal"';

/** It lasts as long as its window. */
class WindowAccount implements ScriptAccount {
  label = '';
  readOnly = false;
  inUse = false;
  readonly providerId: string;
  private readonly refusingApis: RefusingApis = {};
  /** Token requests for further scopes of an API key, so that parallel commands share one. */
  private readonly pendingGrants = new Map<string, Promise<Session>>();

  constructor(
    readonly id: string,
    private readonly services: Services,
  ) {
    this.providerId = services.config.vendor.id;
  }

  server(): Server {
    const { accounts } = this.services;
    const known = accounts.get(this.id);
    if (!known) throw needsUserError(`${this.label} has been signed out. In VS Code, sign in and ${USE_IN_TERMINAL}.`);
    return accounts.serverOf(known);
  }

  requireInUse(): void {
    const { problem: wrongSetting, current } = this.services.config;
    if (this.inUse) return;
    if (wrongSetting) throw wrongSetting;
    const problem = `${this.label} belongs to a server or client that your settings do not name now, so it answers only when --account names it.`;
    const fix = `In VS Code, ${USE_IN_TERMINAL} for an account at ${current?.name ?? 'your server'}, or switch back in "Applixure: Manage Accounts".`;
    throw needsUserError(`${problem} ${fix}`);
  }

  apiProblem(): CommandError | Failure | undefined {
    const { servers, accounts } = this.services;
    const { conflict } = servers;
    if (!conflict || conflict.written.id !== accounts.get(this.id)?.serverId) return undefined;
    const message = conflictMessage(conflict);
    const fix = 'In VS Code, run "Applixure: Manage Accounts" and choose "Use These APIs" or "Restore APIs".';
    return conflict.problem ? new Failure('settings', message) : needsUserError(plainText(`${message} ${fix}`));
  }

  stored(scopes: string[]): Promise<{ token?: Session; problem?: unknown }> {
    const { tokens, network } = this.services;
    const token = tokens.storedFor(this.id, scopes);
    const hasEnded = !token || (!canRefresh(token) && isExpired(token, network.clock));
    return Promise.resolve({ token, problem: hasEnded ? this.ended() : tokens.failureOf(token) });
  }

  lacksScopes(scopes: string[]): boolean {
    const { sessions, tokens } = this.services;
    return sessions.of(this.id).length > 0 && !tokens.storedFor(this.id, scopes);
  }

  async live(scopes: string[], { replaces, atOnce }: Renewal): Promise<Session> {
    const { tokens } = this.services;
    if (atOnce) tokens.skipBackoff(this.id);
    const session = (await tokens.forAccount(this.id, scopes)) ?? (await this.withoutSession(scopes));
    if (!replaces) return session;
    return tokens.refresh(session, replaces.accessToken).catch((error: unknown) => {
      throw isFailure(error, 'grant') ? this.ended() : error;
    });
  }

  /** A call to an API that only the settings name enters the added ones into the server's record. */
  async noteCall(server: Server, url: URL): Promise<void> {
    const { servers } = this.services;
    const recorded = servers.recorded(server.id);
    const isAdded = recorded && baseOf(url, withApis(server, recorded.settings.apis)) !== baseOf(url, server);
    if (isAdded) await servers.keepAddedApis(server);
  }

  withRefusingApis<T>(_scopes: string[], use: (apis: RefusingApis) => T): Promise<T> {
    return Promise.resolve(use(this.refusingApis));
  }

  /** Gets a session with the scopes if the account is an API key. Otherwise says why there is none. */
  private async withoutSession(scopes: string[]): Promise<Session> {
    const { sessions, tokens, network } = this.services;
    const refused = tokens.storedFor(this.id, scopes);
    const failure = refused && tokens.failureOf(refused);
    if (failure) throw failure;
    const own = sessions.of(this.id);
    if (!own.length) throw this.ended();
    const key = own.findLast(({ keySecret }) => keySecret);
    if (!key)
      throw this.fixInList(`${this.label} did not sign in with these scopes: ${scopes.join(', ')}.`, 'Choose Scopes');

    const name = digest(key.keySecret, scopes.toSorted());
    const grant =
      this.pendingGrants.get(name) ?? this.grant(key, scopes).finally(() => this.pendingGrants.delete(name));
    this.pendingGrants.set(name, grant);
    return within(network.clock, CALL_MS, grant, () => tokens.tooSlow(key));
  }

  private async grant({ clientId, keySecret = '' }: Session, scopes: string[]): Promise<Session> {
    const { creator, accounts } = this.services;
    const signOuts = accounts.timesSignedOut(this.id);
    const server = this.server();
    const request = creator.request(scopes.length ? scopes : server.scopes, server);
    const session = await creator.withKey(request, clientId, keySecret).catch((error: unknown) => {
      // Nothing in VS Code can give a key more rights.
      throw isFailure(error, 'scope', 'key-grant') ? failureError(error.message) : error;
    });
    // A sign-out during the request must not be undone by its answer.
    if (accounts.timesSignedOut(this.id) > signOuts) await accounts.signOut(this.id);
    return session;
  }

  private ended(): Error {
    return this.fixInList(`The session of ${this.label} has ended.`, 'Sign In Again');
  }

  private fixInList(problem: string, action: Remedy): Error {
    return needsUserError(
      plainText(`${problem} In VS Code, run "Applixure: Manage Accounts", pick ${this.label} and choose ${action}.`),
    );
  }
}

export function windowAccounts(
  providers: readonly Services[],
  allowed: () => Allowed[],
  place: AccountSource['place'],
): AccountSource {
  const known = new Map<string, WindowAccount>();
  const withPermission = ({ providerId, account: { id, label }, readOnly, inUse }: Allowed) => {
    const services = providers.find(({ config }) => config.vendor.id === providerId) as Services;
    const account = known.get(id) ?? new WindowAccount(id, services);
    known.set(id, account);
    return Object.assign(account, { label, readOnly, inUse });
  };
  return {
    accounts: () => allowed().map(withPermission),
    place,
    advice: {
      allow: `In VS Code, sign in and ${USE_IN_TERMINAL}.`,
      write: `To allow more, ${USE_IN_TERMINAL} in VS Code and choose Allow.`,
    },
    remedyFor(failure) {
      const buttons = meaningOf(failure).remedies.map((remedy) => `"${remedy}"`);
      const then = failure.kind === 'key-grant' ? ` Then ${USE_IN_TERMINAL} for that account.` : '';
      return `In VS Code, click the status bar item for ${buttons.join(' or ')}.${then}`;
    },
  };
}

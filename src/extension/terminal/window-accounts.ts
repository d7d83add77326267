// Adapts the accounts that a workspace allows to the interface that the backend uses.
import type { AccountSource, Renewal, ScriptAccount } from '../../bridge/backend/account-source.ts';
import { HOW_TO_STOP } from '../../bridge/backend/choose-account.ts';
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import { canRefresh, type Session } from '../../core/accounts/session.ts';
import { CommandError, deniedError, needsUserError } from '../../core/api/command-error.ts';
import type { RejectingApis } from '../../core/api/refresh-limit.ts';
import { withTimeout } from '../../core/base/clock.ts';
import { digest } from '../../core/base/crypto.ts';
import { meaningOf, type Remedy } from '../../core/base/failure-table.ts';
import { isFailure } from '../../core/base/failure.ts';
import { plainText } from '../../core/base/text.ts';
import type { Server } from '../../core/servers/server.ts';
import { isExpired } from '../../core/tokens/freshness.ts';
import { CALL_MS } from '../../core/tokens/token-source.ts';
import type { Uses } from '../ui/ui.ts';
import type { Allowed } from './permission.ts';

const USE_IN_TERMINAL = 'run "Applixure: Use in Terminal"';

export type AccountServices = Uses<'config' | 'accounts' | 'sessions' | 'tokens' | 'creator' | 'trust' | 'network'>;

/** An allowed account. The object lives as long as its window. */
class WindowAccount implements ScriptAccount {
  label = '';
  readOnly = false;
  readonly providerId: string;
  private readonly refusingApis: RejectingApis = {};
  /** The pending token requests for additional scopes of an API key. Parallel commands share one request. */
  private readonly pendingGrants = new Map<string, Promise<Session>>();

  constructor(
    readonly id: string,
    private readonly services: AccountServices,
  ) {
    this.providerId = services.config.vendor.id;
  }

  server(): Server {
    const { accounts } = this.services;
    const known = accounts.get(this.id);
    if (!known) throw this.signedOut();
    if (known.server) return known.server;
    const { problem, advice } = accounts.whyNotInSettings(known);
    throw needsUserError(problem, `${advice} ${HOW_TO_STOP}`);
  }

  get isInSettings(): boolean {
    return !!this.services.accounts.get(this.id)?.server;
  }

  get mustBeNamed(): boolean {
    return this.services.accounts.get(this.id)?.server?.entryName !== undefined;
  }

  distrustOf(address: string): CommandError | undefined {
    const server = this.server();
    if (this.services.trust.allows(server, address)) return undefined;
    const problem = `${new URL(address).origin} is not trusted for ${server.name}, so it gets no token.`;
    return needsUserError(`${problem} In VS Code, run "Applixure: Trust These Addresses".`);
  }

  stored(scopes: string[]): Promise<{ token?: Session; problem?: unknown }> {
    const { tokens, network } = this.services;
    const [token] = tokens.stored(scopes, this.id);
    const hasEnded = !token || (!canRefresh(token) && isExpired(token, network.clock));
    return Promise.resolve({ token, problem: hasEnded ? this.ended() : tokens.failureOf(token) });
  }

  lacksScopes(scopes: string[]): boolean {
    const { sessions, tokens } = this.services;
    return sessions.of(this.id).length > 0 && !tokens.stored(scopes, this.id).length;
  }

  async live(scopes: string[], { replaces, atOnce, idleTimeoutMs = CALL_MS }: Renewal): Promise<Session> {
    const { tokens } = this.services;
    const waitMs = Math.min(idleTimeoutMs, CALL_MS);
    if (atOnce) tokens.skipBackoff(this.id);
    const [found] = await tokens.get(scopes, this.id, waitMs);
    const session = found ?? (await this.withoutSession(scopes));
    if (!replaces) return session;
    return tokens.refresh(session, replaces.accessToken, waitMs).catch((error: unknown) => {
      throw isFailure(error, 'grant') ? this.ended() : error;
    });
  }

  withRejectingApis<T>(_scopes: string[], use: (apis: RejectingApis) => T): Promise<T> {
    return Promise.resolve(use(this.refusingApis));
  }

  /**
   * Creates a session with the scopes if the account is an API key. Otherwise, it throws an error that explains why
   * there is no session.
   */
  private async withoutSession(scopes: string[]): Promise<Session> {
    const { accounts, sessions, tokens, network } = this.services;
    const server = this.server();
    const [refused] = tokens.stored(scopes, this.id);
    const failure = refused && tokens.failureOf(refused);
    if (failure) throw failure;
    const key = accounts.get(this.id);
    const [session] = sessions.of(this.id);
    if (!session) throw this.ended();
    if (!key?.isKey) {
      const problem = plainText(`${this.label} did not sign in with these scopes: ${scopes.join(', ')}.`);
      throw needsUserError(problem, this.inManageAccounts('Choose Scopes'));
    }

    const name = digest(key.keySecret, scopes.toSorted());
    const grant =
      this.pendingGrants.get(name) ??
      this.grant(key, scopes.length ? scopes : server.scopes).finally(() => this.pendingGrants.delete(name));
    this.pendingGrants.set(name, grant);
    return withTimeout(network.clock, CALL_MS, grant, () => tokens.tooSlow(session));
  }

  private grant(key: KnownAccount, scopes: string[]): Promise<Session> {
    return this.services.creator.withStoredKey(key, scopes).catch((error: unknown) => {
      if (isFailure(error, 'cancelled')) throw this.signedOut();
      // Nothing in VS Code can give an API key more rights.
      throw isFailure(error, 'scope', 'key-grant') ? deniedError(error) : error;
    });
  }

  private signedOut(): Error {
    const advice = `In VS Code, sign in and ${USE_IN_TERMINAL}.`;
    return new CommandError({ code: 'ended', problem: `${this.label} has been signed out.`, advice });
  }

  private ended(): Error {
    const advice = this.inManageAccounts('Sign In Again');
    return new CommandError({ code: 'ended', problem: `The session of ${this.label} has ended.`, advice });
  }

  private inManageAccounts(action: Remedy): string {
    return `In VS Code, run "Applixure: Manage Accounts", pick ${this.label} and choose ${action}.`;
  }
}

export function windowAccounts(
  providers: readonly AccountServices[],
  allowed: () => Allowed[],
  place: AccountSource['place'],
): AccountSource {
  const known = new Map<string, WindowAccount>();
  const withPermission = ({ providerId, account: { id, label }, readOnly }: Allowed) => {
    const services = providers.find(({ config }) => config.vendor.id === providerId) as AccountServices;
    const account = known.get(id) ?? new WindowAccount(id, services);
    known.set(id, account);
    return Object.assign(account, { label, readOnly });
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

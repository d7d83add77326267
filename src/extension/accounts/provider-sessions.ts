import { Labels } from '../../core/accounts/labels.ts';
import type { Session } from '../../core/accounts/session.ts';
import { backoff, type Clock, sleep } from '../../core/base/clock.ts';
import { meaningOf } from '../../core/base/failure-table.ts';
import { ServerConfig } from '../../core/servers/server-config.ts';
import { StateStore } from '../../core/store/state-store.ts';
import type { TokenSource } from '../../core/tokens/token-source.ts';

interface Dependencies {
  config: ServerConfig;
  store: StateStore;
  tokens: TokenSource;
  clock: Clock;
}

/**
 * Live sessions, as VS Code must be given them. When an extension's chosen account is missing from the answer, VS Code
 * silently hands out another allowed account's session, but only if there is exactly one. So once the provider has had
 * more than one account, each session is listed twice. An extension that chose an account that is there still gets it.
 */
export class ProviderSessions {
  private isRetrying = false;

  constructor(private readonly dependencies: Dependencies) {}

  async get(scopes: readonly string[], accountId?: string): Promise<Session[]> {
    const { config, store, tokens } = this.dependencies;
    const live = await tokens.get(scopes, accountId).catch((error: unknown) => {
      if (!this.isRetrying) void this.retryUntilReachable();
      throw error;
    });
    const couldStandIn = accountId === undefined && new Labels(store.state, config.vendor.id).hasHadSeveral;
    return couldStandIn ? [...live, ...live] : live;
  }

  /** A consumer that was refused waits for an event. So its refresh is tried again, and the new token fires one. */
  private async retryUntilReachable(): Promise<void> {
    const { tokens, clock } = this.dependencies;
    const unreachable = () => tokens.failing().filter(({ failure }) => meaningOf(failure).state === 'unreachable');
    this.isRetrying = true;
    for (let failures = 3; unreachable().length; failures++) {
      await sleep(clock, backoff(clock, failures));
      await Promise.allSettled(unreachable().map(({ session }) => tokens.refresh(session)));
    }
    this.isRetrying = false;
  }
}

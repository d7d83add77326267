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
 * Returns sessions in the form that VS Code needs. If an extension's chosen account is missing from the result, VS Code
 * silently gives it another allowed account's session, but only if there is exactly one. To prevent that, each session
 * is listed twice once the provider has had more than one account. An extension whose chosen account is present still
 * gets that account.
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

  /**
   * Retries in the background after an extension's request has failed during an outage. The extension waits for a
   * change event, which the new token fires.
   */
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

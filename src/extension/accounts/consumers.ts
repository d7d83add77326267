// The commands that are for other extensions. They show nothing.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { Session } from '../../core/accounts/session.ts';
import { claimRefresh, noteNewTokenRefused, type RefusingApis } from '../../core/api/refresh-limit.ts';
import { type Clock, elapsed } from '../../core/base/clock.ts';
import { asFailure, Failure } from '../../core/base/failure.ts';
import { allAuthorities } from '../../core/http/authorities.ts';
import { readableApis } from '../../core/servers/apis.ts';
import { CALL_MS } from '../../core/tokens/token-source.ts';
import type { Uses } from '../ui/ui.ts';

/** A token that is rejected within this time of its issue was most likely never accepted. */
const NEW_TOKEN_MS = 5_000;
const BASE = 'consumers';

export interface AccountDescription {
  providerId: string;
  id: string;
  label: string;
  state: 'signed-in' | 'ended';
  /** Why its last refresh failed, if it did. */
  problem?: string;
  /** The settings have its server and client. */
  inUse: boolean;
  /** Its server's name in `servers`. */
  server?: string;
  serverUrl?: string;
  /** The bases that may get its token, by name. */
  apis: Record<string, string>;
  ca?: string[];
}

type Described = Uses<'config' | 'accounts' | 'sessions' | 'tokens' | 'trust' | 'network'>;

/** All but `ca`, which needs a file. One account's broken `apis` must not hide the others, so it only lacks that part. */
export function describeAccount({ config, tokens, trust }: Described, account: KnownAccount): AccountDescription {
  const { id, label, hasEnded, server, serverUrl } = account;
  const apis = server ? [...readableApis(server)].filter(([, base]) => trust.allows(server, base)) : [];
  return {
    providerId: config.vendor.id,
    id,
    label,
    state: hasEnded ? 'ended' : 'signed-in',
    problem: tokens.failureOfAccount(id)?.message,
    inUse: !!server,
    server: server?.entryName,
    serverUrl: serverUrl || undefined,
    apis: Object.fromEntries(apis),
  };
}

export async function describeAccounts(provider: Described): Promise<AccountDescription[]> {
  const failure = await provider.sessions.load(CALL_MS);
  if (failure) throw failure;
  const warn = (error: unknown) => void provider.network.log.warn(asFailure(error).message);
  const describe = async (account: KnownAccount) => ({
    ...describeAccount(provider, account),
    ca: account.server?.caFile ? await allAuthorities(account.server).catch(warn) : undefined,
  });
  return Promise.all(provider.accounts.all().map(describe));
}

interface Rejections {
  apis: RefusingApis;
  /** How many tokens in a row were rejected. */
  count: number;
  lastToken?: string;
  isRefreshGranted: boolean;
}

/** `applixure.refresh` with `rejectedToken`. It keeps to the same limit as `applixure api`, with a route for each token. */
export class ConsumerRefresh {
  /** By session id. */
  private readonly rejections = new Map<string, Rejections>();

  async refresh(
    { tokens, network }: Uses<'tokens' | 'network'>,
    session: Session,
    rejectedToken: string | undefined,
  ): Promise<void> {
    if (rejectedToken === session.accessToken && !this.mayRefresh(session, network.clock)) {
      const problem = `The API rejects even new tokens of ${session.account.label}, so no other is requested for a while.`;
      throw new Failure('refused', `${problem} Check that the API belongs to this account's server.`);
    }
    await tokens.refresh(session, rejectedToken);
  }

  private mayRefresh({ id, accessToken, issued }: Session, clock: Clock): boolean {
    const route = (count: number) => ({ base: BASE, name: `token ${count}` });
    let state = this.rejections.get(id);
    if (state?.lastToken !== accessToken) {
      // Nobody says when a token is accepted. One that has lasted shows that the API works, and the count starts again.
      const before = elapsed(clock, issued) < NEW_TOKEN_MS ? state : undefined;
      if (before) noteNewTokenRefused(before.apis, route(before.count), clock.wall());
      state = {
        apis: before?.apis ?? {},
        count: (before?.count ?? 0) + 1,
        lastToken: accessToken,
        isRefreshGranted: false,
      };
      this.rejections.set(id, state);
    }
    // Calls that were refused the same token share one refresh.
    state.isRefreshGranted ||= claimRefresh(state.apis, route(state.count), clock.wall());
    return state.isRefreshGranted;
  }
}

// The commands that are for other extensions. They show nothing.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { Session } from '../../core/accounts/session.ts';
import { claimRefresh, noteNewTokenRefused, type RefusingApis } from '../../core/api/refresh-limit.ts';
import { type Clock, elapsed } from '../../core/base/clock.ts';
import { asFailure, Failure } from '../../core/base/failure.ts';
import { allAuthorities } from '../../core/http/authorities.ts';
import { readApis } from '../../core/servers/api-conflict.ts';
import { CALL_MS } from '../../core/tokens/token-source.ts';
import type { Services } from '../services.ts';

/** A token that is rejected within this time of its issue was most likely never accepted. */
const NEW_TOKEN_MS = 5_000;
const BASE = 'consumers';

export interface AccountDescription {
  providerId: string;
  id: string;
  label: string;
  state: 'signed-in' | 'ended';
  inUse: boolean;
  /** Undefined only for a session of version 0.1 whose server is not in the settings. */
  serverUrl?: string;
  apis: Record<string, string>;
  ca?: string[];
}

/** One account's broken `apis` or `caFile` must not hide the others, so it only lacks that part. */
async function describe({ config, servers, network }: Services, account: KnownAccount): Promise<AccountDescription> {
  const { id, label, inUse, hasEnded } = account;
  const server = servers.of(account, account.isKey);
  const apis = server && readApis(server);
  const warn = (error: unknown) => void network.log.warn(asFailure(error).message);
  return {
    providerId: config.vendor.id,
    id,
    label,
    state: hasEnded ? 'ended' : 'signed-in',
    inUse,
    serverUrl: server?.url,
    apis: apis instanceof Map ? Object.fromEntries(apis) : {},
    ca: server?.caFile ? await allAuthorities(server).catch(warn) : undefined,
  };
}

export async function describeAccounts(provider: Services): Promise<AccountDescription[]> {
  const failure = await provider.sessions.load(CALL_MS);
  if (failure) throw failure;
  await provider.config.held;
  return Promise.all(provider.accounts.all().map((account) => describe(provider, account)));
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

  async refresh({ tokens, network }: Services, session: Session, rejectedToken: string | undefined): Promise<void> {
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

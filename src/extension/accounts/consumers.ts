// `applixure.describeAccounts`, which is for other extensions and shows nothing.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import { asFailure } from '../../core/base/failure.ts';
import { allAuthorities } from '../../core/http/authorities.ts';
import { readableApis } from '../../core/servers/apis.ts';
import { CALL_MS } from '../../core/tokens/token-source.ts';
import type { Uses } from '../ui/ui.ts';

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

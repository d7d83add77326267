// `applixure.describeAccounts`, which is for other extensions and shows nothing.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { AccountDescription } from '../../core/accounts/description.ts';
import { asFailure } from '../../core/base/failure.ts';
import { allAuthorities } from '../../core/http/authorities.ts';
import { namedApis, readableApis } from '../../core/servers/apis.ts';
import type { Server } from '../../core/servers/server.ts';
import { CALL_MS } from '../../core/tokens/token-source.ts';
import type { Uses } from '../ui/ui.ts';

type Described = Uses<'config' | 'accounts' | 'sessions' | 'tokens' | 'trust' | 'network'>;

function apisProblem(server: Server, trustedCount: number): string | undefined {
  try {
    if (namedApis(server).size === trustedCount) return undefined;
    return `An API in ${server.section}.apis is not trusted yet. Run "Applixure: Trust These Addresses".`;
  } catch (error) {
    return asFailure(error).message;
  }
}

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
    apisProblem: server && apisProblem(server, apis.length),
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

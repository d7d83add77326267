// Implements `applixure.describeAccounts`, which is meant for other extensions and shows nothing to the user.
import type { KnownAccount } from '../../core/accounts/accounts.ts';
import type { AccountDescription } from '../../core/accounts/description.ts';
import type { Trust } from '../../core/accounts/trust.ts';
import { asFailure } from '../../core/base/failure.ts';
import { allCas } from '../../core/http/certificate-authorities.ts';
import { ambiguousApis, unambiguousApis } from '../../core/servers/apis.ts';
import type { Server } from '../../core/servers/server.ts';
import { CALL_MS } from '../../core/tokens/token-source.ts';
import type { Uses } from '../ui/ui.ts';

type Described = Uses<'config' | 'accounts' | 'sessions' | 'tokens' | 'trust' | 'network'>;

/** Returns the APIs that may receive the account's token, and the reason if the settings name an API that may not. */
function describeApis(server: Server, trust: Trust): Pick<AccountDescription, 'apis' | 'apisProblem'> {
  try {
    const apis = [...unambiguousApis(server)];
    const trusted = apis.filter(([, base]) => trust.allows(server, base));
    const untrusted = `Run "Applixure: Trust These Addresses". An API in ${server.section}.apis is not trusted yet.`;
    const [ambiguous] = ambiguousApis(server);
    const apisProblem = ambiguous?.problem ?? (trusted.length < apis.length ? untrusted : undefined);
    return { apis: Object.fromEntries(trusted), apisProblem };
  } catch (error) {
    return { apis: {}, apisProblem: asFailure(error).message };
  }
}

/**
 * Describes an account, except for `ca`, which requires reading a file. If its `apis` setting is invalid, only that
 * part is left out, so that the other accounts are still listed.
 */
export function describeAccount({ config, tokens, trust }: Described, account: KnownAccount): AccountDescription {
  const { id, label, hasEnded, server, serverUrl } = account;

  return {
    providerId: config.vendor.id,
    id,
    label,
    state: hasEnded ? 'ended' : 'signed-in',
    problem: tokens.failureOfAccount(id)?.message,
    inUse: !!server,
    server: server?.entryName,
    serverUrl: serverUrl || undefined,
    ...(server ? describeApis(server, trust) : { apis: {}, apisProblem: undefined }),
  };
}

export async function describeAccounts(provider: Described): Promise<AccountDescription[]> {
  const failure = await provider.sessions.load(CALL_MS);
  if (failure) throw failure;
  const warn = (error: unknown) => void provider.network.log.warn(asFailure(error).message);
  const describe = async (account: KnownAccount) => ({
    ...describeAccount(provider, account),
    ca: account.server?.caFile ? await allCas(account.server).catch(warn) : undefined,
  });
  return Promise.all(provider.accounts.all().map(describe));
}

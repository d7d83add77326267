// The modal in which the user lets a server's tokens go to other origins. Nothing else grants that trust.
import type { Server } from '../../core/servers/server.ts';
import type { Uses } from '../ui/ui.ts';

export const TRUST_ADDRESSES = 'Trust These Addresses';

export interface Untrusted {
  server: Server;
  origins: string[];
}

function hasAccounts({ accounts }: Uses<'accounts'>, { id }: Server): boolean {
  return accounts.all().some(({ serverId }) => serverId === id);
}

/**
 * Returns the servers whose settings name an untrusted origin. A server without an account is skipped, because it has
 * no token yet.
 */
export function untrustedIn(dependencies: Uses<'config' | 'accounts' | 'trust'>): Untrusted[] {
  const { config, trust } = dependencies;
  const servers = config.all.filter((server, index, all) => all.findIndex(({ id }) => id === server.id) === index);
  return servers
    .map((server) => ({ server, origins: trust.untrustedOrigins(server) }))
    .filter(({ server, origins }) => origins.length && hasAccounts(dependencies, server));
}

export async function askForTrust(
  { trust, editor, ui }: Uses<'trust' | 'editor' | 'ui'>,
  server: Server,
  cancelHint = 'If you cancel, the origins that are new get no token.',
): Promise<void> {
  const origins = trust.foreignOrigins(server);
  const warnings = origins.flatMap((origin) => {
    const others = trust.otherServersAt(origin, server).join(' and ');
    return others ? `Warning: ${origin} is also used by ${others}. If it belongs to that server, cancel.` : [];
  });
  const detail = [origins.join('\n'), ...warnings, cancelHint].join('\n\n');
  if (!(await ui.confirm(`Send the tokens of ${server.name} to these origins?`, detail, 'Trust'))) return;
  await trust.confirm(server, origins);
  editor.showSuccess(`Trusted the origins of ${server.name}`);
}

/** Opens the modal if the server has no account yet and its settings name an untrusted origin. */
export async function askForTrustAtFirstSignIn(
  dependencies: Uses<'store' | 'accounts' | 'trust' | 'editor' | 'ui'>,
  server: Server,
): Promise<void> {
  await dependencies.store.load();
  if (hasAccounts(dependencies, server) || !dependencies.trust.untrustedOrigins(server).length) return;
  await askForTrust(dependencies, server, 'If you cancel, you still sign in, but these origins get no token.');
}

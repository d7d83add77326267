// The keys in the environment, as the backend's accounts. No window is asked.
import { usageError } from '../api/command-error.ts';
import type { AccountSource } from '../backend/account-source.ts';
import type { AccountChoice, Backend } from '../backend/backend.ts';
import { CommandBackend } from '../backend/command-backend.ts';
import { systemClock } from '../base/clock.ts';
import { silentLog } from '../base/log.ts';
import { foldCase, plainText, shorten } from '../base/text.ts';
import type { Network } from '../http/network.ts';
import { ACCOUNT, KEY_ID, KEY_SECRET, keyFrom, optionalVariable } from './environment.ts';
import { KeyAccount, type KeyEntry } from './key-account.ts';
import { serverForKey } from './key-server.ts';
import { fetchFor } from './proxy.ts';
import { openSharedFolder } from './token-cache.ts';

/** A script that loops over customers must not run every turn with this one key. */
function checkedName(env: NodeJS.ProcessEnv, account: string | undefined): string | undefined {
  const name = optionalVariable(env, ACCOUNT);
  if (account === undefined || (name && foldCase(name) === foldCase(account))) return name;
  const problem = `The call is for the account "${account}", but the key in the environment ${name ? `is that of "${name}"` : 'has no name'}.`;
  throw usageError(plainText(`${problem} Give it that account's key, with the name in ${ACCOUNT}. Nothing was sent.`));
}

async function singleKey(env: NodeJS.ProcessEnv, { account, provider }: AccountChoice): Promise<KeyEntry> {
  const key = keyFrom(env);
  const label = checkedName(env, account) ?? plainText(`API key ${shorten(key.id, 40)}`);
  const server = await serverForKey(env, provider);
  return { label, readOnly: false, server, key: () => key, place: `The key is in ${KEY_ID} and ${KEY_SECRET}.` };
}

/** `network` and `openFolder` are the real ones, unless a test passes its own. */
export function keyBackend(
  env: NodeJS.ProcessEnv,
  network = systemNetwork(env),
  openFolder = openSharedFolder,
): Backend {
  const openSource = async (choice: AccountChoice): Promise<AccountSource> => {
    const entries = [await singleKey(env, choice)];
    const shared = await openFolder(network.clock);
    const accounts = entries.map((entry) => new KeyAccount(entry, network, shared));
    return {
      accounts: () => accounts,
      place: () => ({ workspace: '', folders: [], unattended: true }),
      advice: { allow: '', write: '' },
      remedyFor: () => '',
    };
  };
  return new CommandBackend(openSource, network);
}

function systemNetwork(env: NodeJS.ProcessEnv): Network {
  // `proxy` describes VS Code's own proxy support, which is not there.
  return { fetch: fetchFor(env), proxy: () => ({ configured: false }), clock: systemClock, log: silentLog };
}

// Presents the API keys in the environment as the backend's accounts. No VS Code window is involved.
import type { AccountSource } from '../../bridge/backend/account-source.ts';
import type { AccountChoice, Backend } from '../../bridge/backend/backend.ts';
import { CommandBackend } from '../../bridge/backend/command-backend.ts';
import { notSentError } from '../../core/api/command-error.ts';
import { systemClock } from '../../core/base/clock.ts';
import { asFailure } from '../../core/base/failure.ts';
import { silentLog } from '../../core/base/log.ts';
import { foldCase, plainText, shorten } from '../../core/base/text.ts';
import type { Network } from '../../core/http/network.ts';
import type { Server } from '../../core/servers/server.ts';
import { ACCOUNT, KEY_ID, KEY_SECRET, keyFrom, KEYS, optionalVariable, SETTINGS } from '../environment.ts';
import { KeyAccount, type KeyEntry } from './key-account.ts';
import { readKeysFile } from './keys-file.ts';
import { fetchFor, proxyHint } from './proxy.ts';
import {
  readSettingsFile,
  requireMeantServer,
  serverForKey,
  type SettingsFile,
  settingsFor,
  vendorFor,
} from './settings-file.ts';
import { openTokenFolder } from './token-folder.ts';
import { fileError } from './user-file.ts';

/**
 * Returns the name of the single API key, and rejects a different --account. A script that loops over customers must
 * not run every iteration with the same key.
 */
function checkedName(env: NodeJS.ProcessEnv, account: string | undefined): string | undefined {
  const name = optionalVariable(env, ACCOUNT);
  if (account === undefined || (name && foldCase(name) === foldCase(account))) return name;
  const problem = `The call is for the account "${account}", but the API key in the environment ${name ? `belongs to "${name}"` : 'has no name'}.`;
  throw notSentError(plainText(`${problem} Set that account's API key, with the name in ${ACCOUNT}, or use ${KEYS}.`));
}

export function singleKey(
  env: NodeJS.ProcessEnv,
  settings: SettingsFile,
  { account, provider }: AccountChoice,
): KeyEntry {
  const key = keyFrom(env);
  const givenName = checkedName(env, account);
  const vendor = vendorFor(settings, provider);
  let server: Server;
  try {
    server = serverForKey(vendor, settingsFor(settings, vendor));
  } catch (error) {
    const { message } = asFailure(error);
    throw settings.path ? fileError(settings, `has a mistake: ${message}`) : notSentError(message);
  }
  requireMeantServer(settings, server);
  const label = givenName ?? plainText(`API key ${shorten(key.id, 40)}`);
  const place = `The API key is in ${KEY_ID} and ${KEY_SECRET}.`;
  return { label, givenName, id: key.id, readOnly: false, server, readKey: () => Promise.resolve(key), place };
}

interface Dependencies {
  env: NodeJS.ProcessEnv;
  warn: (text: string) => Promise<void>;
  /** A test can replace the network. The default is the real one. */
  network?: Network;
  openFolder?: typeof openTokenFolder;
}

export function keyBackend({
  env,
  warn,
  network = systemNetwork(env),
  openFolder = openTokenFolder,
}: Dependencies): Backend {
  const openSource = async (choice: AccountChoice): Promise<AccountSource> => {
    const settings = await readSettingsFile(env);
    if (settings.warning) await warn(`applixure: The file "${settings.path}" in ${SETTINGS} ${settings.warning}`);
    const path = optionalVariable(env, KEYS);
    const entries = path
      ? await readKeysFile({ file: { path, namedIn: KEYS }, env, settings, provider: choice.provider })
      : [singleKey(env, settings, choice)];
    for (const { server } of entries) server.proxyHint = proxyHint(env, settings.hasProxy);
    const shared = await openFolder(network.clock);
    const accounts = entries.map((entry) => new KeyAccount(entry, network, shared));
    return {
      accounts: () => accounts,
      place: () => ({ workspace: '', folders: [], unattended: true }),
      advice: {
        allow: `Add its API key to the file in ${KEYS}.`,
        write: `To allow more, remove its "readOnly" from the file in ${KEYS}.`,
      },
      remedyFor: () => '',
    };
  };
  // The accounts are opened once, so that the calls of a batch share their files, token and connection.
  let opening: Promise<AccountSource> | undefined;
  return new CommandBackend((choice) => (opening ??= openSource(choice)), network);
}

function systemNetwork(env: NodeJS.ProcessEnv): Network {
  // `proxy` describes VS Code's own proxy support, which does not exist in a job.
  return { fetch: fetchFor(env), proxy: () => ({ configured: false }), clock: systemClock, log: silentLog };
}

// Sets up the same store and refresher as the editor uses, for one API key with one set of scopes.
import { Accounts } from '../../core/accounts/accounts.ts';
import { storedServer } from '../../core/accounts/edits.ts';
import { Sessions } from '../../core/accounts/sessions.ts';
import { deriveKey } from '../../core/base/crypto.ts';
import { Emitter } from '../../core/base/emitter.ts';
import type { Network } from '../../core/http/network.ts';
import type { Server } from '../../core/servers/server.ts';
import type { Folder } from '../../core/store/folder.ts';
import { Lock } from '../../core/store/lock.ts';
import { stateFileName } from '../../core/store/state-file.ts';
import { StateStore } from '../../core/store/state-store.ts';
import { FORMAT, type State, type StoredAccount } from '../../core/store/state.ts';
import { OAuthClients } from '../../core/tokens/clients.ts';
import { Refresher } from '../../core/tokens/refresher.ts';
import { TokenSource } from '../../core/tokens/token-source.ts';
import type { ApiKey } from '../environment.ts';

/**
 * Containers reuse process ids, so only the heartbeat shows whether a lock's holder is alive. This is safe because an
 * API key has no rotating refresh token.
 */
const JOBS = { own: process.pid, isRunning: () => false, trustFileTimes: true };
/** There is no editor to ask for trust in a job, so the user's files are trusted as they are written. */
const AS_WRITTEN = { withTrustedEndpoints: (server: Server) => server };

export interface KeyUse {
  server: Server;
  key: ApiKey;
  scopes: string[];
  /** The timeout of a token request. */
  timeoutMs: number;
}

export interface KeyStore {
  /** The id of the store's only account, which is also the id of its only session. */
  id: string;
  store: StateStore;
  sessions: Sessions;
  tokens: TokenSource;
  lock: Lock;
  /**
   * Returns the account, and adds it if it is not stored yet. A new session has no token, so the refresher also gets
   * the first token.
   */
  accountIn: (state: State) => StoredAccount;
}

/**
 * Opens the store of one API key. The file's name and its encryption key are derived from the secret and the format, so
 * a different secret or format finds no file.
 */
export async function openKeyStore(use: KeyUse, folder: Folder, network: Network): Promise<KeyStore> {
  const { server, key, scopes, timeoutMs } = use;
  const { clock, log } = network;
  const purpose = JSON.stringify([FORMAT, server.id, key.id, scopes.toSorted()]);
  const encryptionKey = deriveKey(key.secret, `key ${purpose}`);
  const id = deriveKey(key.secret, `id ${purpose}`).slice(0, 32);

  const lock = new Lock(folder, clock, JOBS, log);
  // Each API key has a file of its own, so it need not wait for the others' changes.
  const lockName = `state.${id}`;
  const store = new StateStore({
    folder,
    lock,
    lockName,
    clock,
    log,
    inheritedKey: () => Promise.resolve(encryptionKey),
  });
  const config = {
    vendor: server.vendor,
    all: [server],
    current: server,
    problem: undefined,
    anyProblem: undefined,
    changed: new Emitter(),
  };
  const accounts = new Accounts(config, store);
  const sessions = new Sessions({ store, accounts, clock, log });
  const clients = new OAuthClients({ store, sessions, trust: AS_WRITTEN, network, timeoutMs });
  const refresher = new Refresher({ store, accounts, sessions, clients, notices: new Emitter(), clock, log });
  const tokens = new TokenSource({ config, accounts, sessions, refresher, clock });
  // Touching the file updates its modification time, which shows that it is still in use.
  await Promise.all([store.load(), folder.touch(stateFileName(encryptionKey)).catch(() => undefined)]);

  const accountIn = (state: State) => {
    const times = { createdAt: 0, firstCreatedAt: 0, issued: { wall: 0, steady: 0 }, lifetimeMs: 0 };
    const session = { ...times, requested: scopes, granted: scopes, withdrawn: [], accessToken: '' };
    const { accounts: stored } = storedServer(state, server);
    stored[id] ??= {
      label: '',
      clientId: key.id,
      keySecret: key.secret,
      organization: '',
      scopes,
      sessions: { [id]: session },
    };
    return stored[id];
  };
  return { id, store, sessions, tokens, lock, accountIn };
}

// The editor's store and refresher, for one API key with one set of scopes.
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

/** Containers reuse process ids, so only the heartbeat shows that a holder is alive. No rotating token is at stake. */
const JOBS = { own: process.pid, isRunning: () => false, trustFileTimes: true };
/** Without the editor, the user's files are trusted as written. */
const AS_WRITTEN = { withTrustedEndpoints: (server: Server) => server };

export interface KeyUse {
  server: Server;
  key: ApiKey;
  scopes: string[];
  /** How long a token request may take. */
  timeoutMs: number;
}

export interface KeyStore {
  /** Of the store's only account, and of its only session. */
  id: string;
  store: StateStore;
  sessions: Sessions;
  tokens: TokenSource;
  lock: Lock;
  /** Adds the account if it is not stored yet. Its session has no token then, so the refresher gets the first one too. */
  accountIn: (state: State) => StoredAccount;
}

/** The file's name and its key both come from the secret, so another secret finds nothing. Nor does another format. */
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
  // Its time shows that it is still in use.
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

// Functions that change the stored accounts. Each runs as one step under the store's lock, so no window sees a partial
// change.
import { digest } from '../base/crypto.ts';
import { sameScopes } from '../oauth/scopes.ts';
import type { Server } from '../servers/server.ts';
import type { State, StoredAccount, StoredServer, StoredSession } from '../store/state.ts';

export interface Found {
  server: StoredServer;
  account: StoredAccount;
}

export function findAccount(state: State, id: string): Found | undefined {
  const server = Object.values(state.servers).find(({ accounts }) => Object.hasOwn(accounts, id));
  const account = server?.accounts[id];
  return server && account && { server, account };
}

/** Returns the server's stored record, and adds the record if it does not exist yet. */
export function storedServer(state: State, { id, url, vendor }: Pick<Server, 'id' | 'url' | 'vendor'>): StoredServer {
  state.servers[id] ??= { providerId: vendor.id, url, salts: [id], clientSecrets: {}, accounts: {}, lastLabels: {} };
  return state.servers[id];
}

export function clientSecretOf(state: State, { id, clientId }: Server): string | undefined {
  return state.servers[id]?.clientSecrets[digest(clientId)];
}

/** Stores a client secret. An empty string removes the stored secret. */
export function setClientSecret(state: State, server: Server, secret: string): void {
  const { clientSecrets } = storedServer(state, server);
  if (secret) clientSecrets[digest(server.clientId)] = secret;
  else delete clientSecrets[digest(server.clientId)];
}

/** Stores a session. It replaces the account's session for the same scopes, and the session named by `replaces`. */
export function putSession(account: StoredAccount, id: string, session: StoredSession, replaces?: string): void {
  let { firstCreatedAt } = session;
  for (const [oldId, old] of Object.entries(account.sessions)) {
    if (oldId !== replaces && !sameScopes(old.requested, session.requested)) continue;
    // The replaced tokens are not revoked, because a server may keep the old and the new tokens under one grant.
    firstCreatedAt = Math.min(firstCreatedAt, old.firstCreatedAt);
    delete account.sessions[oldId];
  }
  account.sessions[id] = { ...session, firstCreatedAt };
}

/** Removes an account and returns it. Only the data that restores or protects the account's label is kept. */
export function removeAccount(state: State, id: string): StoredAccount | undefined {
  const found = findAccount(state, id);
  if (!found) return undefined;
  const { server, account } = found;
  const { identity, label, keySecret } = account;
  delete server.accounts[id];
  for (const { allowed } of Object.values(state.workspaces)) delete allowed[id];
  if (keySecret === undefined) server.signedOutPersonId = id;
  if (identity) server.lastLabels[identity] = label;
  // An account that signs in again uses its identity as its id, so the labels are reassigned to that identity.
  const owners = state.labelOwners[server.providerId] ?? {};
  for (const [hash, owner] of Object.entries(owners)) if (owner === id) owners[hash] = identity ?? '';
  return account;
}

/**
 * Removes all accounts and returns them by id. The hashes of their labels are kept, because VS Code keeps its consents
 * by label.
 */
export function removeEverything(state: State): Record<string, StoredAccount | undefined> {
  const ids = Object.values(state.servers).flatMap(({ accounts }) => Object.keys(accounts));
  const removed = Object.fromEntries(ids.map((id) => [id, removeAccount(state, id)]));
  state.servers = {};
  state.timesForgotten++;
  delete state.unfinishedUpgrade;
  return removed;
}

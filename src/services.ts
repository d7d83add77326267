// Builds one provider's parts that need no editor. Each is given what it uses, so this file shows how they depend on each other.
import { Accounts } from './accounts/accounts.ts';
import { EditorAnswer } from './accounts/editor-answer.ts';
import { AccountLabels } from './accounts/labels.ts';
import { AccountResolver } from './accounts/resolver.ts';
import { Emitter } from './base/emitter.ts';
import type { Network } from './http/network.ts';
import { ServerConfig } from './servers/server-config.ts';
import type { ServerRecord, Settings } from './servers/server.ts';
import type { Vendor } from './servers/vendor.ts';
import { OAuthClients } from './sessions/clients.ts';
import type { Notice } from './sessions/notice.ts';
import { Refresher } from './sessions/refresher.ts';
import { ServerRecords } from './sessions/server-records.ts';
import { upgradeServers } from './sessions/server-upgrade.ts';
import { SessionStore } from './sessions/session-store.ts';
import { Sessions } from './sessions/sessions.ts';
import { TokenSource } from './sessions/token-source.ts';
import { SessionCreator } from './sign-in/session-creator.ts';
import { Table } from './storage/table.ts';
import type { Vault } from './storage/vault.ts';

export type Services = ReturnType<typeof createServices>;

export function createServices(vendor: Vendor, settings: Settings, vault: Vault, network: Network) {
  const { clock, log } = network;
  const notices = new Emitter<Notice>();
  const config = new ServerConfig(vendor, settings);
  const store = new SessionStore(vendor.id, vault, clock);
  const labels = new AccountLabels(vendor.id, vault, store);
  const accounts = new Accounts(config, store, labels);
  const clients = new OAuthClients(vendor.id, vault, store, network);
  const serverTable = new Table<ServerRecord>(vault, `${vendor.id}.server-records`, (stored) =>
    upgradeServers(config, store, stored),
  );
  const servers = new ServerRecords(config, serverTable);
  const sessions = new Sessions(config, store, servers, clients, notices, clock, log);
  const refresher = new Refresher(store, servers, clients, notices, clock, log);
  const tokens = new TokenSource(config, sessions, refresher, clock);
  const answer = new EditorAnswer(tokens, sessions, accounts);
  const resolver = new AccountResolver(accounts, labels, notices);
  const creator = new SessionCreator(config, servers, sessions, resolver, clients, clock, log);

  // After these, the cause of a failed refresh may be gone.
  config.changed.on(() => refresher.clearFailures());
  clients.secretChanged.on(() => refresher.endBackoffs(sessions.all));
  // Once the user has signed in again, files from a lost keyring are of no more use.
  sessions.changed.on(({ added }) => {
    if (added.length) void vault.removeUndecryptableFiles();
  });
  return { config, servers, sessions, tokens, refresher, clients, accounts, answer, resolver, creator, notices };
}

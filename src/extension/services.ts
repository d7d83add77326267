// Builds one provider's parts that need no editor. Each is given what it uses, so this file shows how they depend on each other.
import { upgradeAccounts } from '../core/accounts/account-upgrade.ts';
import { type AccountRecord, Accounts } from '../core/accounts/accounts.ts';
import { AccountLabels, LabelMarks } from '../core/accounts/labels.ts';
import { AccountResolver } from '../core/accounts/resolver.ts';
import { ServerRecords } from '../core/accounts/server-records.ts';
import { upgradeServers } from '../core/accounts/server-upgrade.ts';
import { SessionStore } from '../core/accounts/session-store.ts';
import type { Notice } from '../core/accounts/session.ts';
import { Sessions } from '../core/accounts/sessions.ts';
import { Emitter } from '../core/base/emitter.ts';
import type { Network } from '../core/http/network.ts';
import { ServerConfig } from '../core/servers/server-config.ts';
import type { ServerRecord, Settings } from '../core/servers/server.ts';
import type { Vendor } from '../core/servers/vendor.ts';
import { Table } from '../core/store/table.ts';
import type { Vault } from '../core/store/vault.ts';
import { OAuthClients } from '../core/tokens/clients.ts';
import { Refresher } from '../core/tokens/refresher.ts';
import { TokenSource } from '../core/tokens/token-source.ts';
import { EditorAnswer } from './accounts/editor-answer.ts';
import { SessionCreator } from './sign-in/session-creator.ts';
import { SettingsWriter, type WriteSetting } from './sign-in/settings-writer.ts';

export type Services = ReturnType<typeof createServices>;

interface Surroundings {
  settings: Settings;
  writeSetting: WriteSetting;
  vault: Vault;
  network: Network;
}

export function createServices(vendor: Vendor, { settings, writeSetting, vault, network }: Surroundings) {
  const { clock, log } = network;
  const notices = new Emitter<Notice>();
  const config = new ServerConfig(vendor, settings);
  const settingsWriter = new SettingsWriter({ config, write: writeSetting, vault, clock });
  const store = new SessionStore(vendor.id, vault);
  const clients = new OAuthClients(vendor.id, vault, store, network);
  const serverTable = new Table<ServerRecord>(vault, `${vendor.id}.server-records`, (stored) =>
    upgradeServers(config, store, stored),
  );
  const servers = new ServerRecords(config, serverTable);
  const sessions = new Sessions({ config, store, servers, clients, notices, clock, log });
  const refresher = new Refresher({ store, servers, clients, notices, clock, log });
  const tokens = new TokenSource(config, sessions, refresher, clock);
  const marks = new LabelMarks(vendor.id, vault);
  const table = new Table<AccountRecord>(vault, `${vendor.id}.account-records`, (stored) =>
    upgradeAccounts({ config, servers, store, marks }, stored),
  );
  const accounts = new Accounts({ config, servers, sessions, store, table });
  const labels = new AccountLabels(accounts, marks, store);
  const answer = new EditorAnswer({ tokens, sessions, accounts, clock });
  const resolver = new AccountResolver(accounts, labels, sessions);
  const creator = new SessionCreator({ config, servers, sessions, accounts, resolver, clients, notices, clock, log });

  // After these, the cause of a failed refresh may be gone.
  config.changed.on(() => refresher.clearFailures());
  clients.secretChanged.on(() => refresher.endBackoffs(sessions.all));
  // Once the user has signed in again, files from a lost keyring are of no more use.
  sessions.changed.on(({ added }) => {
    if (added.length) void vault.removeUndecryptableFiles();
  });
  return {
    network,
    settingsWriter,
    config,
    servers,
    sessions,
    tokens,
    refresher,
    clients,
    accounts,
    labels,
    answer,
    resolver,
    creator,
    notices,
  };
}

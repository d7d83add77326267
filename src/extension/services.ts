// Creates the services that need no editor. Each service is given its dependencies, so this file shows how they relate.
import { Accounts } from '../core/accounts/accounts.ts';
import { AccountResolver } from '../core/accounts/resolver.ts';
import type { Notice } from '../core/accounts/session.ts';
import { Sessions } from '../core/accounts/sessions.ts';
import { Trust } from '../core/accounts/trust.ts';
import { Emitter } from '../core/base/emitter.ts';
import type { Network } from '../core/http/network.ts';
import { vendors } from '../core/servers/index.ts';
import { ServerConfig } from '../core/servers/server-config.ts';
import type { Settings } from '../core/servers/server.ts';
import type { Vendor } from '../core/servers/vendor.ts';
import type { Folder } from '../core/store/folder.ts';
import type { Lock } from '../core/store/lock.ts';
import type { Secrets } from '../core/store/secrets.ts';
import { StateStore } from '../core/store/state-store.ts';
import { OAuthClients } from '../core/tokens/clients.ts';
import { Refresher } from '../core/tokens/refresher.ts';
import { SessionCreator } from '../core/tokens/session-creator.ts';
import { SignOut } from '../core/tokens/sign-out.ts';
import { TokenSource } from '../core/tokens/token-source.ts';
import { ProviderSessions } from './accounts/provider-sessions.ts';
import { Upgrade } from './migrate/upgrade.ts';
import { SettingsWriter, type WriteSetting } from './sign-in/settings-writer.ts';

/** The services of one provider. */
export type Services = ReturnType<typeof createProvider>;

export interface Surroundings {
  settingsOf: (vendor: Vendor) => Settings;
  settingWriterOf: (vendor: Vendor) => WriteSetting;
  secrets: Secrets;
  /** VS Code may show a dialog before it stores the window's first secret. */
  firstStoreMayPrompt?: boolean;
  folder: Folder;
  lock: Lock;
  network: Network;
}

function createProvider(
  config: ServerConfig,
  store: StateStore,
  trust: Trust,
  { network, settingWriterOf }: Surroundings,
) {
  const { clock, log } = network;
  const notices = new Emitter<Notice>();
  const settingsWriter = new SettingsWriter(config, settingWriterOf(config.vendor));
  const accounts = new Accounts(config, store);
  const sessions = new Sessions({ store, accounts, clock, log });
  const clients = new OAuthClients({ store, sessions, trust, network });
  const refresher = new Refresher({ store, accounts, sessions, clients, notices, clock, log });
  const tokens = new TokenSource({ config, accounts, sessions, refresher, clock });
  const providerSessions = new ProviderSessions({ config, store, tokens, clock });
  const resolver = new AccountResolver({ store, accounts, sessions });
  const creator = new SessionCreator({
    store,
    sessions,
    accounts,
    resolver,
    clients,
    tokens,
    notices,
    clock,
    log,
  });
  const signOut = new SignOut({ store, config, accounts, clients, notices, clock, log });

  // A new client secret may fix a failed refresh, so the backoff is skipped.
  clients.secretChanged.on(() => refresher.endBackoffs(sessions.all));
  const shared = { network, store, trust };
  return {
    ...shared,
    config,
    settingsWriter,
    accounts,
    sessions,
    clients,
    refresher,
    tokens,
    providerSessions,
    resolver,
    creator,
    signOut,
    notices,
  };
}

export function createServices(surroundings: Surroundings): { store: StateStore; providers: Services[] } {
  const { secrets, firstStoreMayPrompt, folder, lock, network } = surroundings;
  const { clock, log } = network;
  const upgrade = new Upgrade(surroundings);
  const store = new StateStore({
    secrets,
    firstStoreMayPrompt,
    folder,
    lock,
    clock,
    log,
    inheritedKey: () => upgrade.inheritedKey(),
    prepare: (commit) => upgrade.run(commit, configs),
  });
  const configs = vendors.map((vendor) => new ServerConfig(vendor, upgrade.settingsOf(vendor)));
  const trust = new Trust(store, configs);
  upgrade.finishLater(store, configs);
  return { store, providers: configs.map((config) => createProvider(config, store, trust, surroundings)) };
}

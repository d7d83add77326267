import { Emitter } from '../base/emitter.ts';
import type { Network } from '../oauth/http.ts';
import type { Settings } from '../servers/server.ts';
import { ServerConfig } from '../servers/server-config.ts';
import type { Vendor } from '../servers/vendor.ts';
import { OAuthClients } from '../sessions/clients.ts';
import { AccountLabels } from '../sessions/labels.ts';
import type { Notice } from '../sessions/notice.ts';
import { Refresher } from '../sessions/refresher.ts';
import { SessionStore } from '../sessions/session-store.ts';
import { Sessions } from '../sessions/sessions.ts';
import { TokenSource } from '../sessions/token-source.ts';
import type { Vault } from '../storage/vault.ts';
import { AccountResolver } from './account-resolver.ts';
import { SessionCreator } from './session-creator.ts';

export type ProviderServices = ReturnType<typeof createServices>;

/** Builds the parts of one authentication provider that do not need VS Code. */
export function createServices(vendor: Vendor, settings: Settings, vault: Vault, network: Network) {
  const { clock, log } = network;
  const notices = new Emitter<Notice>();
  const config = new ServerConfig(vendor, settings);
  const store = new SessionStore(vendor.id, vault, clock);
  const clients = new OAuthClients(vendor.id, vault, store, network);
  const sessions = new Sessions(config, store, clients, notices, clock, log);
  const refresher = new Refresher(store, clients, notices, clock, log);
  const tokens = new TokenSource(config, sessions, refresher, clock);
  const accounts = new AccountResolver(sessions, new AccountLabels(vendor.id, vault, store), notices);
  const creator = new SessionCreator(config, sessions, accounts, clients, clock, log);

  // After these, the cause of a failed refresh may be gone.
  for (const event of [config.changed, clients.secretChanged]) event.on(() => refresher.clearFailures());
  // Once the user has signed in again, files from a lost keyring are of no more use.
  sessions.changed.on(({ added }) => added.length && void vault.removeLockedFiles());
  return { vendor, config, sessions, tokens, refresher, clients, accounts, creator, notices };
}

import { backoff } from '../../core/base/clock.ts';
import { deriveKey } from '../../core/base/crypto.ts';
import type { Network } from '../../core/http/network.ts';
import type { ServerConfig } from '../../core/servers/server-config.ts';
import type { Settings } from '../../core/servers/server.ts';
import type { Vendor } from '../../core/servers/vendor.ts';
import type { Folder } from '../../core/store/folder.ts';
import type { Lock } from '../../core/store/lock.ts';
import type { Secrets } from '../../core/store/secrets.ts';
import type { Commit, StateStore } from '../../core/store/state-store.ts';
import type { State } from '../../core/store/state.ts';
import type { WriteSetting } from '../sign-in/settings-writer.ts';
import { convert, keepUnfinished, unfinishedIn, type Unfinished } from './convert.ts';
import { Format1Storage } from './format-1.ts';
import { place } from './servers.ts';
import { withPlan } from './settings.ts';

interface Dependencies {
  settingsOf: (vendor: Vendor) => Settings;
  settingWriterOf: (vendor: Vendor) => WriteSetting;
  secrets: Secrets;
  folder: Folder;
  lock: Lock;
  network: Pick<Network, 'clock' | 'log'>;
}

/** Runs the upgrade from storage format 1. No code outside this folder knows that format. */
export class Upgrade {
  private readonly storage: Format1Storage;
  private plans: Unfinished['plans'] = {};
  private isFinishing = false;
  private cancelRetry?: () => void;

  constructor(private readonly dependencies: Dependencies) {
    this.storage = new Format1Storage(dependencies.secrets, dependencies.folder);
  }

  /**
   * Derives an encryption key from the old root key. A browser tab from before the upgrade can overwrite the new secret
   * with its old ones, but it always has the root key.
   */
  async inheritedKey(): Promise<string | undefined> {
    const rootKey = (await this.storage.catalog())?.key;
    return rootKey && deriveKey(rootKey, 'format 2');
  }

  /** Returns the user's settings, including those that the upgrade has not been able to write yet. */
  settingsOf(vendor: Vendor): Settings {
    const written = this.dependencies.settingsOf(vendor);
    return (name) => withPlan(written, this.plans[vendor.id])(name);
  }

  /**
   * Runs the upgrade. The new format is stored before the old data is touched, so a crash at any step loses nothing.
   */
  async run(commit: Commit, configs: readonly ServerConfig[]): Promise<void> {
    const names = await this.storage.names();
    if (!names) return;
    // Taking these locks makes a window with version 0.5 finish its current refresh and start no other.
    await this.withLocks(['upgrade', ...names.filter((name) => name.includes('.session.'))], async () => {
      const old = await this.storage.read(names);
      await commit((state, isFirst) => convert(state, old, configs, isFirst));
      await this.storage.retire(old);
    });
  }

  /** Writes the planned settings, and moves a server's data to it as soon as the settings define that server. */
  finishLater(store: StateStore, configs: readonly ServerConfig[]): void {
    const finish = () => void this.finish(store, configs);
    for (const config of configs) config.changed.on(finish);
    store.changed.on(() => {
      const before = JSON.stringify(this.plans);
      this.plans = unfinishedIn(store.state)?.plans ?? {};
      if (JSON.stringify(this.plans) !== before) for (const config of configs) config.reload();
      finish();
    });
  }

  private withLocks([first, ...rest]: string[], work: () => Promise<void>): Promise<void> {
    return first === undefined ? work() : this.dependencies.lock.hold(first, () => this.withLocks(rest, work));
  }

  private async finish(store: StateStore, configs: readonly ServerConfig[], failures = 0): Promise<void> {
    if (this.isFinishing || !unfinishedIn(store.state)) return;
    const { clock, log } = this.dependencies.network;
    const placeAll = (state: State) => {
      const unfinished = unfinishedIn(state);
      if (!unfinished) return;
      for (const server of configs.flatMap(({ all }) => all)) place(state, server, unfinished.clientSecrets);
      keepUnfinished(state, unfinished);
    };
    this.isFinishing = true;
    try {
      const trial = structuredClone(store.state);
      placeAll(trial);
      if (JSON.stringify(trial) !== JSON.stringify(store.state)) await store.update(placeAll);
      for (const { vendor } of configs) await this.writePlan(store, vendor);
    } catch {
      if (!failures)
        log.warn('The upgrade could not write your settings.json yet, and tries again. All accounts work meanwhile.');
      this.cancelRetry?.();
      this.cancelRetry = clock.after(
        backoff(clock, failures + 4),
        () => void this.finish(store, configs, failures + 1),
      );
    } finally {
      this.isFinishing = false;
    }
  }

  private async writePlan(store: StateStore, vendor: Vendor): Promise<void> {
    const plan = this.plans[vendor.id];
    if (!plan) return;
    const written = this.dependencies.settingsOf(vendor);
    // `servers` is written first, because it receives the URLs that are removed from `apis`.
    for (const name of ['servers', 'apis']) {
      const value = withPlan(written, plan)(name);
      if (JSON.stringify(value) !== JSON.stringify(written(name)))
        await this.dependencies.settingWriterOf(vendor)(name, value);
    }
    await store.update((state) => {
      const unfinished = unfinishedIn(state);
      if (!unfinished) return;
      delete unfinished.plans[vendor.id];
      keepUnfinished(state, unfinished);
    });
  }
}

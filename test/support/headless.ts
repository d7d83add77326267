// The real session code on the real clock, disk and HTTP, with no editor.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemClock as clock } from '../../src/core/base/clock.ts';
import { nodeFetch } from '../../src/core/http/node-fetch.ts';
import { diskAt } from '../../src/core/store/disk.ts';
import { Folder } from '../../src/core/store/folder.ts';
import { Lock, systemProcesses } from '../../src/core/store/lock.ts';
import { createServices } from '../../src/extension/services.ts';

/** Every provider's services. `settings` are by their full names. */
export async function startServices(settings) {
  const logged = [];
  const note = (line) => void logged.push(line);
  const log = { debug: note, info: note, warn: note };
  const stored = new Map();
  const secrets = {
    get: async (name) => stored.get(name),
    store: async (name, text) => void stored.set(name, text),
    delete: async (name) => void stored.delete(name),
  };
  const path = await mkdtemp(join(tmpdir(), 'applixure-'));
  const folder = new Folder(diskAt(path), clock);
  const network = { fetch: nodeFetch, clock, log, proxy: () => ({}) };
  async function writeSetting(name, value) {
    settings[name] = value;
    for (const { config } of services) config.reload();
  }
  const { store, providers: services } = createServices({
    settingsOf: (vendor) => (name) => settings[`${vendor.section}.${name}`],
    settingWriterOf: (vendor) => (name, value) => writeSetting(`${vendor.section}.${name}`, value),
    secrets,
    folder,
    lock: new Lock(folder, clock, systemProcesses, log),
    network,
  });
  async function stop() {
    await store.flush();
    await rm(path, { recursive: true, maxRetries: 5 });
  }
  return { services, store, folder, logged, writeSetting, stop };
}

export async function startHeadless(providerId, settings) {
  const { services, folder, logged, stop } = await startServices(settings);
  return { ...services.find(({ config }) => config.vendor.id === providerId), folder, logged, stop };
}

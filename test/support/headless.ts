// The real session code on the real clock, disk and HTTP, with no editor.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemClock as clock } from '../../src/base/clock.ts';
import { nodeFetch } from '../../src/http/node-fetch.ts';
import { vendors } from '../../src/servers/index.ts';
import { createServices } from '../../src/services.ts';
import { diskAt } from '../../src/storage/disk.ts';
import { Folder } from '../../src/storage/folder.ts';
import { Lock, systemProcesses } from '../../src/storage/lock.ts';
import { Vault } from '../../src/storage/vault.ts';

/** `settings` are by their full names. */
export async function startHeadless(providerId, settings) {
  const log = { debug() {}, info() {}, warn() {} };
  const stored = new Map();
  const secrets = {
    get: async (name) => stored.get(name),
    store: async (name, text) => void stored.set(name, text),
    delete: async (name) => void stored.delete(name),
  };
  const path = await mkdtemp(join(tmpdir(), 'applixure-'));
  const folder = new Folder(diskAt(path), clock);
  const vault = new Vault(secrets, folder, new Lock(folder, clock, systemProcesses, log), clock, log);
  const vendor = vendors.find(({ id }) => id === providerId);
  const network = { fetch: nodeFetch, clock, log, proxy: () => ({}) };
  const services = createServices(vendor, {
    settings: (name) => settings[`${vendor.section}.${name}`],
    vault,
    network,
  });
  return { ...services, network, folder, stop: () => rm(path, { recursive: true, maxRetries: 5 }) };
}

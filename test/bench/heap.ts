// Runs in a process of its own, with --expose-gc: the real session code, disk and HTTP, and no editor.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock as clock } from '../../src/base/clock.ts';
import { applixure } from '../../src/servers/applixure.ts';
import { createServices } from '../../src/sign-in/services.ts';
import { diskAt } from '../../src/storage/disk.ts';
import { Folder } from '../../src/storage/folder.ts';
import { Lock, systemProcesses } from '../../src/storage/lock.ts';
import { Vault } from '../../src/storage/vault.ts';
import { report } from './report.ts';

const [serverUrl, keyId, keySecret] = process.argv.slice(2);
const log = { debug() {}, info() {}, warn: console.warn };
const stored = new Map();
const secrets = {
  get: async (name) => stored.get(name),
  store: async (name, text) => void stored.set(name, text),
  delete: async (name) => void stored.delete(name),
};
const path = await mkdtemp(join(tmpdir(), 'applixure-heap-'));
const folder = new Folder(diskAt(path), clock);
const vault = new Vault(secrets, folder, new Lock(folder, clock, systemProcesses, log), clock, log);
const network = { fetch, clock, log, proxy: () => ({}) };
const { creator, tokens } = createServices(applixure, (name) => ({ serverUrl })[name], vault, network);
await creator.withKey(creator.request([]), keyId, keySecret);

async function heapAfter(calls) {
  for (let call = 1; call <= calls; call++) {
    const [session] = await tokens.get([]);
    if (call % 100 === 0) await tokens.refresh(session);
  }
  // fetch frees some of its objects in finalizers, which run between collections.
  for (let pass = 0; pass < 3; pass++) await sleep(200).then(() => globalThis.gc());
  return process.memoryUsage().heapUsed;
}

const early = await heapAfter(1000);
const growth = (await heapAfter(100_000)) - early;
const idle = process.getActiveResourcesInfo().filter((kind) => /Timeout|TCP/.test(kind));
const sockets = process.report.getReport().libuv.filter(({ type }) => type === 'tcp');
await rm(path, { recursive: true });
report(
  'Heap after 100,000 calls and 1,000 refreshes',
  growth <= 1e6 && !idle.length && !sockets.length,
  `${(growth / 1000).toFixed(0)} KB over the ${(early / 1e6).toFixed(1)} MB after the first 1,000 calls, at most 1,000 KB`,
  `${idle.length} timers and ${sockets.length} sockets when idle`,
);

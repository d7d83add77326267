// Runs in a process of its own, with --expose-gc: the real session code, disk and HTTP, and no editor.
import { setTimeout as sleep } from 'node:timers/promises';
import { startHeadless } from '../support/headless.ts';
import { report } from './report.ts';

/** One byte for each call. */
const NOISE_BYTES = 100_000;
const [serverUrl, keyId, keySecret] = process.argv.slice(2);
const { config, creator, tokens, logged, stop } = await startHeadless('applixure', {
  'applixure.serverUrl': serverUrl,
});
await creator.withKey(creator.request(config.server, []), keyId, keySecret);

async function heapAfter(calls) {
  for (let call = 1; call <= calls; call++) {
    const [session] = await tokens.get([]);
    if (call % 100 === 0) await tokens.refresh(session);
  }
  // The editor's log goes to a file. This one is in memory, and is no part of the product.
  logged.length = 0;
  // Some objects are freed in finalizers, which run between collections.
  for (let pass = 0; pass < 3; pass++) await sleep(200).then(() => globalThis.gc());
  return process.memoryUsage().heapUsed;
}

const early = await heapAfter(1000);
const growth = (await heapAfter(100_000)) - early;
// Node compiles busy code once, and keeps it in the heap. A leak would show in this round too.
const laterGrowth = (await heapAfter(100_000)) - early - growth;
const idle = process.getActiveResourcesInfo().filter((kind) => /Timeout|TCP/.test(kind));
const sockets = process.report.getReport().libuv.filter(({ type }) => type === 'tcp');
await stop();
report(
  'Heap after 100,000 calls and 1,000 refreshes',
  laterGrowth <= NOISE_BYTES && !idle.length && !sockets.length,
  `${(growth / 1000).toFixed(0)} KB over the ${(early / 1e6).toFixed(1)} MB after the first 1,000 calls`,
  `${(laterGrowth / 1000).toFixed(0)} KB in as many calls again, at most ${NOISE_BYTES / 1000} KB`,
  `${idle.length} timers and ${sockets.length} sockets when idle`,
);

// One process in the contest for the lock: a window, or the virus scanner. It reports to a file.
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock as clock } from '../../../src/core/base/clock.ts';
import { diskAt } from '../../../src/core/store/disk.ts';
import { Folder } from '../../../src/core/store/folder.ts';
import { Lock, systemProcesses } from '../../../src/core/store/lock.ts';

/** libuv's flag for opening a file without sharing it. */
const EXCLUSIVE = 0x10000000;
const [role, home] = process.argv.slice(2);
const storage = join(home, 'storage');

async function scanner() {
  let [seen, held] = [[], 0];
  for (; !existsSync(join(home, 'stop')); await sleep(1)) {
    const files = readdirSync(storage);
    seen = seen.filter((file) => files.includes(file));
    for (const file of files.filter((each) => !seen.includes(each))) {
      try {
        const handle = openSync(join(storage, file), EXCLUSIVE);
        setTimeout(() => closeSync(handle), 30);
        seen.push(file);
        held++;
      } catch {
        // It is in use or gone, so a scanner tries again later.
      }
    }
  }
  return { held };
}

async function window() {
  const result = { overlaps: 0, slowestMs: 0, warnings: [] };
  const folder = new Folder(diskAt(storage), clock);
  const lock = new Lock(folder, clock, systemProcesses, { warn: (line) => result.warnings.push(line) });
  for (let turn = 0; turn < 20; turn++, await sleep(30)) {
    const start = clock.steady();
    await lock.hold('session', async () => {
      const alone = mkdirSync(join(home, 'inside'), { recursive: true });
      await folder.write('count', String(Number((await folder.read('count')) ?? 0) + 1), { isDurable: true });
      await sleep(20);
      if (alone) rmdirSync(join(home, 'inside'));
      else result.overlaps++;
    });
    result.slowestMs = Math.max(result.slowestMs, clock.steady() - start);
  }
  return result;
}

writeFileSync(join(home, `${role}.ready`), '');
while (readdirSync(home).filter((file) => file.endsWith('.ready')).length < 4) await sleep(20);
writeFileSync(join(home, `${role}.json`), JSON.stringify(await (role === 'scanner' ? scanner() : window())));

import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cache } from './paths.ts';

/** Gives a folder in the cache that `fill` has filled. One that an interrupted run left half full is made again. */
export async function cached(name, fill) {
  const home = join(cache, name);
  const complete = join(home, 'complete');
  if (!existsSync(complete)) {
    await rm(home, { recursive: true, force: true });
    await mkdir(home, { recursive: true });
    await fill(home);
    await writeFile(complete, '');
  }
  return home;
}

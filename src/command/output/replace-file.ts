// Puts a finished temporary file in the place of the user's file.
import {
  createReadStream,
  createWriteStream,
  fchmodSync,
  fchownSync,
  readlinkSync,
  realpathSync,
  type Stats,
} from 'node:fs';
import { rename, stat, truncate } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { WINDOWS } from '../../bridge/places.ts';
import { errorCode } from '../../core/base/failure.ts';

/** The file that a path leads to through symbolic links, even if that file does not exist yet. */
export function behindLinks(path: string): string {
  let target: string;
  try {
    target = readlinkSync(path);
  } catch {
    return path;
  }
  return behindLinks(resolve(realpathSync(dirname(path)), target));
}

/** Gives the new file the old one's owner and mode, as far as the user and the drive allow. */
export function imitate(descriptor: number, { uid, gid, mode }: Stats): void {
  const steps = [
    () => fchownSync(descriptor, -1, gid),
    () => fchownSync(descriptor, uid, -1),
    () => fchmodSync(descriptor, mode),
  ];
  for (const step of steps) {
    try {
      step();
    } catch {
      // Only root can give a file away, and some network and FAT drives have one mode for all files.
    }
  }
}

/** The part that needs more room goes first, so that a full disk leaves the old contents. */
async function copyInPlace(from: string, to: string): Promise<void> {
  const [{ size: newSize }, { size: oldSize }] = await Promise.all([stat(from), stat(to)]);
  const copy = (start: number, end: number) =>
    pipeline(createReadStream(from, { start, end: end - 1 }), createWriteStream(to, { flags: 'r+', start }));
  try {
    if (newSize > oldSize) await copy(oldSize, newSize);
  } catch (error) {
    await truncate(to, oldSize);
    throw error;
  }
  if (newSize && oldSize) await copy(0, Math.min(oldSize, newSize));
  await truncate(to, newSize);
}

/** The system refuses to rename over a file that is mounted by itself, or that lies in a folder of somebody else's. */
export async function replaceFile(from: string, to: string): Promise<void> {
  try {
    await rename(from, to);
  } catch (error) {
    // On Windows these codes mean that another program holds the file.
    const refusals = WINDOWS ? ['EXDEV'] : ['EXDEV', 'EBUSY', 'EACCES', 'EPERM', 'EROFS'];
    if (!refusals.includes(errorCode(error))) throw error;
    await copyInPlace(from, to);
  }
}

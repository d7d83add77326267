// Replaces the user's file with a finished temporary file.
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

/** Follows symbolic links to the final file, even if that file does not exist yet. */
export function behindLinks(path: string): string {
  let target: string;
  try {
    target = readlinkSync(path);
  } catch {
    return path;
  }
  return behindLinks(resolve(realpathSync(dirname(path)), target));
}

/** Gives the new file the owner and mode of the old file, as far as the user's rights and the drive allow. */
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
      // Only root can change a file's owner, and some network and FAT drives have one mode for all files.
    }
  }
}

/**
 * Copies over the existing file. The part that needs more space is written first, so that a full disk leaves the old
 * content intact.
 */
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

/**
 * Renames the temporary file over the target, or copies it if the system rejects that. A rename fails for a file that
 * is a mount point or is in another user's folder.
 */
export async function replaceFile(from: string, to: string): Promise<void> {
  try {
    await rename(from, to);
  } catch (error) {
    // On Windows, the permission and busy codes mean that another program has the file open, so copying would not help.
    const refusals = WINDOWS ? ['EXDEV'] : ['EXDEV', 'EBUSY', 'EACCES', 'EPERM', 'EROFS'];
    if (!refusals.includes(errorCode(error))) throw error;
    await copyInPlace(from, to);
  }
}

import { lstat, mkdir, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode } from './failure.ts';

/** Only its owner can enter. */
const PRIVATE = 0o700;

async function makeOne(path: string, mode: number): Promise<void> {
  try {
    await mkdir(path, { mode });
  } catch (error) {
    const found = await stat(path).catch(() => undefined);
    if (!found?.isDirectory()) throw error;
  }
}

/**
 * Makes a folder and its parents, unless it exists. Node's own recursive mkdir never returns where a file system
 * answers ENOENT although the parent exists, as /proc does.
 */
export async function makeFolder(path: string, mode = PRIVATE): Promise<void> {
  try {
    await makeOne(path, mode);
  } catch (error) {
    const parent = dirname(path);
    if (errorCode(error) !== 'ENOENT' || parent === path) throw error;
    await makeFolder(parent, mode);
    await makeOne(path, mode);
  }
}

/** Not on Windows, which has no owners and modes of this kind. */
export async function isPrivateFolder(path: string): Promise<boolean> {
  const found = await lstat(path);
  return found.isDirectory() && found.uid === process.getuid?.() && (found.mode & 0o077) === 0;
}

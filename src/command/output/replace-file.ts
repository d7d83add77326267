// Puts a finished temporary file in the place of the user's file.
import {
  closeSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  ftruncateSync,
  openSync,
  readlinkSync,
  readSync,
  realpathSync,
  renameSync,
  type Stats,
  writeSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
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

/** Gives the new file the old one's owner and mode. False if it could still not stand in for the old one. */
export function imitate(descriptor: number, old: Stats): boolean {
  // The file's other names would keep the old contents.
  if (old.nlink > 1) return false;
  try {
    const { uid, gid } = fstatSync(descriptor);
    if (uid !== old.uid || gid !== old.gid) fchownSync(descriptor, old.uid, old.gid);
  } catch {
    return false;
  }
  try {
    fchmodSync(descriptor, old.mode);
  } catch {
    // Some network and FAT drives have one mode for all files.
  }
  return true;
}

function copyRange(source: number, target: number, start: number, end: number): void {
  const buffer = Buffer.alloc(1 << 20);
  for (let at = start; at < end;) {
    const count = readSync(source, buffer, 0, Math.min(buffer.length, end - at), at);
    if (!count) throw new Error('The temporary file has shrunk.');
    at += writeSync(target, buffer, 0, count, at);
  }
}

/** The part that needs more room goes first, so that a full disk leaves the old contents. */
export function copyInPlace(from: string, to: string): void {
  const source = openSync(from, 'r');
  let target: number | undefined;
  try {
    target = openSync(to, 'r+');
    const oldSize = fstatSync(target).size;
    const newSize = fstatSync(source).size;
    try {
      copyRange(source, target, oldSize, newSize);
    } catch (error) {
      ftruncateSync(target, oldSize);
      throw error;
    }
    copyRange(source, target, 0, Math.min(oldSize, newSize));
    ftruncateSync(target, newSize);
  } finally {
    closeSync(source);
    if (target !== undefined) closeSync(target);
  }
}

export function renameOver(from: string, to: string): void {
  try {
    renameSync(from, to);
  } catch (error) {
    const isMountedByItself = process.platform !== 'win32' && ['EBUSY', 'EXDEV'].includes(errorCode(error));
    if (!isMountedByItself) throw error;
    copyInPlace(from, to);
  }
}

// The folder in which the command's processes share their tokens.
import { access, constants, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { tokensFolder, WINDOWS } from '../../bridge/places.ts';
import type { Clock } from '../../core/base/clock.ts';
import { isPrivateFolder, makeFolder } from '../../core/base/make-folder.ts';
import { parseObject } from '../../core/base/text.ts';
import { type Disk, diskAt } from '../../core/store/disk.ts';
import { Folder } from '../../core/store/folder.ts';
import { FORMAT } from '../../core/store/state.ts';

const UNUSED_MS = 30 * 24 * 3_600_000;

export interface TokenFolder {
  /** Undefined if no folder can be written. Each call then gets a token of its own. */
  path?: string;
  folder: Folder;
}

const refuse = (code: string) => () => Promise.reject(Object.assign(new Error(), { code }));
const absent = refuse('ENOENT');
const readOnly = refuse('EROFS');

export const NO_DISK: Disk = {
  list: absent,
  read: absent,
  modifiedAt: absent,
  remove: absent,
  write: readOnly,
  rename: readOnly,
  touch: readOnly,
};

/** Under `sudo -E`, root has the user's HOME, and must leave nothing there that only root can write. */
async function isAnotherUsers(path: string): Promise<boolean> {
  if (process.getuid?.() !== 0) return false;
  const found = await stat(path).catch(() => undefined);
  return found ? found.uid !== 0 : dirname(path) !== path && isAnotherUsers(dirname(path));
}

async function inHome(): Promise<string> {
  const path = tokensFolder();
  if (await isAnotherUsers(path)) throw new Error('The home folder belongs to another user.');
  await access(path, constants.W_OK).catch(() => makeFolder(path).then(() => access(path, constants.W_OK)));
  return path;
}

async function inTemporaryFolder(): Promise<string> {
  const path = join(tmpdir(), `applixure-tokens-${process.getuid?.() ?? 'user'}`);
  await makeFolder(path);
  if (!WINDOWS && !(await isPrivateFolder(path))) throw new Error('Other users can reach it.');
  return path;
}

export async function openTokenFolder(clock: Clock): Promise<TokenFolder> {
  const path = await inHome()
    .catch(inTemporaryFolder)
    .catch(() => undefined);
  return { path, folder: new Folder(path ? diskAt(path) : NO_DISK, clock) };
}

/** Removes what no call has used for a month, such as the file of a secret that was replaced. */
export async function sweep(folder: Folder, clock: Clock): Promise<void> {
  const removeIfUnused = async (file: string) => {
    const usedAt = (await folder.modifiedAt(file)) ?? Infinity;
    if (clock.wall() - usedAt < UNUSED_MS) return;
    const isNewer = Number(parseObject((await folder.read(file)) ?? '')?.version) > FORMAT;
    if (!isNewer) await folder.remove(file);
  };
  await Promise.allSettled((await folder.list()).map(removeIfUnused));
}

// Manages the folder in which the command's processes share their tokens.
import { access, constants, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { tokensFolder, WINDOWS } from '../../bridge/places.ts';
import type { Clock } from '../../core/base/clock.ts';
import { errorCode } from '../../core/base/failure.ts';
import { isPrivateFolder, makeFolder } from '../../core/base/make-folder.ts';
import { parseObject } from '../../core/base/text.ts';
import { diskAt, type Disk } from '../../core/store/disk.ts';
import { Folder, type WriteOptions } from '../../core/store/folder.ts';
import { FORMAT } from '../../core/store/state.ts';

const UNUSED_MS = 30 * 24 * 3_600_000;

const DISK_FULL = ['ENOSPC', 'EDQUOT'];

export interface TokenFolder {
  /** The path is undefined if no folder is writable. Each call then requests its own token. */
  path?: string;
  folder: Folder;
  /** The cleanup of old files, which a process runs at most once, however many API keys it stores. */
  sweeping?: Promise<void>;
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

/**
 * Returns true if the path belongs to another user. Under `sudo -E`, root has the user's HOME and must not leave
 * root-owned files there.
 */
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

function temporaryPath(): string {
  return join(tmpdir(), `applixure-tokens-${process.getuid?.() ?? 'user'}`);
}

/** Returns the temporary folder if it exists and is private. With `create`, it is made first. */
async function openTemporaryFolder(clock: Clock, create: boolean): Promise<Folder | undefined> {
  const path = temporaryPath();
  if (create) await makeFolder(path).catch(() => undefined);
  const isUsable = WINDOWS || (await isPrivateFolder(path).catch(() => false));
  return isUsable ? new Folder(diskAt(path), clock) : undefined;
}

/**
 * A folder whose files move to a second folder while its disk is full. Each file exists in only one of the two, so
 * no process can read an older token that a newer one has revoked. Locks are empty files, and stay in the first folder.
 */
export class FolderWithOverflow extends Folder {
  constructor(
    disk: Disk,
    clock: Clock,
    private readonly openOverflow: (create: boolean) => Promise<Folder | undefined>,
  ) {
    super(disk, clock);
  }

  override async read(file: string): Promise<string | undefined> {
    const text = await super.read(file);
    if (text !== undefined) return text;
    const overflow = await this.openOverflow(false);
    return overflow?.read(file);
  }

  override async write(file: string, text: string, options?: WriteOptions): Promise<void> {
    try {
      await super.write(file, text, options);
    } catch (error) {
      if (!DISK_FULL.includes(errorCode(error))) throw error;
      return this.moveToOverflow(file, text, options);
    }
    const overflow = await this.openOverflow(false);
    await overflow?.remove(file).catch(() => undefined);
  }

  /** If the second disk is full too, the outdated file is still removed, and each process requests its own token. */
  private async moveToOverflow(file: string, text: string, options?: WriteOptions): Promise<void> {
    const overflow = (await this.openOverflow(true)) ?? new Folder(NO_DISK, this.clock);
    try {
      await overflow.write(file, text, options);
    } catch (error) {
      await overflow.remove(file);
      throw error;
    } finally {
      await this.remove(file);
    }
  }
}

export async function openTokenFolder(clock: Clock): Promise<TokenFolder> {
  const openTemporary = (create: boolean) => openTemporaryFolder(clock, create);
  const home = await inHome().catch(() => undefined);
  if (home) return { path: home, folder: new FolderWithOverflow(diskAt(home), clock, openTemporary) };
  const folder = await openTemporary(true);
  return folder ? { path: temporaryPath(), folder } : { folder: new Folder(NO_DISK, clock) };
}

/** Removes files that no call has used for a month, such as the file of a secret that was replaced. */
export async function sweep(folder: Folder, clock: Clock): Promise<void> {
  const removeIfUnused = async (file: string) => {
    const usedAt = (await folder.modifiedAt(file)) ?? Infinity;
    if (clock.wall() - usedAt < UNUSED_MS) return;
    const isNewer = Number(parseObject((await folder.read(file)) ?? '')?.version) > FORMAT;
    if (!isNewer) await folder.remove(file);
  };
  await Promise.allSettled((await folder.list()).map(removeIfUnused));
}

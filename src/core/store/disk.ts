import { watch } from 'node:fs';
import * as fs from 'node:fs/promises';
import { join } from 'node:path';
import { makeFolder } from '../base/make-folder.ts';

/** Basic file operations within one folder. They reject with the operating system's error. */
export interface Disk {
  list(): Promise<string[]>;
  read(file: string): Promise<string>;
  /** Writes a file. With `durable`, the data is flushed so that it survives a power failure. */
  write(file: string, contents: string | Uint8Array, durable: boolean): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  remove(file: string): Promise<void>;
  /** Updates the modification time of an existing file, which needs no free disk space. */
  touch(file: string): Promise<void>;
  modifiedAt(file: string): Promise<number>;
}

export function diskAt(path: string, mode = 0o600): Disk {
  return {
    list: () => fs.readdir(path),
    read: (file) => fs.readFile(join(path, file), 'utf8'),
    async write(file, contents, durable) {
      const write = () => fs.writeFile(join(path, file), contents, { mode, flush: durable });
      try {
        await write();
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
        await makeFolder(path);
        await write();
      }
    },
    rename: (from, to) => fs.rename(join(path, from), join(path, to)),
    remove: (file) => fs.unlink(join(path, file)),
    touch: (file) => fs.utimes(join(path, file), new Date(), new Date()),
    modifiedAt: async (file) => (await fs.stat(join(path, file))).mtimeMs,
  };
}

/**
 * Reports changed files until it is disposed. If watching fails, a window only learns of other windows' changes later.
 */
export async function watchFolder(path: string, changed: (file: string) => void): Promise<{ dispose(): void }> {
  try {
    await makeFolder(path);
    // Expand the path first, because some versions of libuv crash when they watch a short (8.3) Windows path.
    const longPath = await fs.realpath(path);
    const watcher = watch(longPath, { persistent: false }, (_event, file) => file && changed(file));
    watcher.on('error', () => watcher.close());
    return { dispose: () => watcher.close() };
  } catch {
    return { dispose: () => undefined };
  }
}

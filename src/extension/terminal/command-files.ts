import { lstat, readdir, readFile, rename, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WINDOWS } from '../../bridge/places.ts';
import type { Places } from '../../bridge/window-record.ts';
import type { Clock } from '../../core/base/clock.ts';
import { randomId } from '../../core/base/crypto.ts';
import { Failure, fileErrorReason } from '../../core/base/failure.ts';
import { makeFolder } from '../../core/base/make-folder.ts';
import { diskAt } from '../../core/store/disk.ts';
import { Folder, retryWhileHeld } from '../../core/store/folder.ts';
import { launchFile, shellScript, SIGNATURE } from './launchers.ts';
import { requireStartable, startWithVersionFlag, type StartProgram } from './start-check.ts';

const PROGRAM = 'applixure.cjs';
const EXECUTABLE = 0o700;
const PROGRAM_FILES = [
  'applixure-undici.cjs',
  'applixure-all.cjs',
  'applixure-api.cjs',
  'applixure-token.cjs',
  PROGRAM,
];
const EXE = 'applixure.exe';
const LAUNCHERS = WINDOWS ? ['applixure.launch', EXE] : ['applixure'];
const EDITOR_GONE =
  'VS Code has been updated, moved or removed. Start it and open a folder in which you ran Use in Terminal, or delete this command.';
const EXTENSION_GONE =
  'The VS Code extension Applixure Account has been removed. Install it and run Install Command in PATH again, or delete this command.';

type Files = Record<string, string | Buffer>;

async function ownerOf(path: string): Promise<'nobody' | 'extension' | 'user'> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats) return 'nobody';
  // A link or a large file cannot be ours, because the extension writes neither.
  if (!stats.isFile() || stats.size >= 1 << 16) return 'user';
  const text = await readFile(path, 'utf8');
  return text.includes(SIGNATURE) ? 'extension' : 'user';
}

async function isOurs(path: string): Promise<boolean> {
  return (await ownerOf(path).catch(() => 'user')) === 'extension';
}

/**
 * Manages the command's files on disk. `bin` is in the extension's storage, whose path survives updates. Its launcher
 * is rewritten whenever VS Code moves. The launcher that the user installs calls that launcher or, on Windows, is a
 * copy of it.
 */
export class CommandFiles {
  /** The folders with a new applixure.exe that has not been started yet. */
  private readonly unchecked = new Set<string>();

  constructor(
    private readonly bin: string,
    private readonly installed: string,
    private readonly places: Places,
    private readonly clock: Clock,
    /** Starts a program to test it. It is undefined where the launcher is a shell script, which nothing blocks. */
    private readonly startProgram: StartProgram | undefined = WINDOWS ? startWithVersionFlag : undefined,
  ) {}

  /**
   * Starts each applixure.exe that was written since the last check. With `always`, it also starts the one that the
   * terminals use.
   */
  async requireStartable(always = false): Promise<void> {
    const folders = new Set([...(always ? [this.bin] : []), ...this.unchecked]);
    this.unchecked.clear();
    if (!this.startProgram) return;
    for (const folder of folders) await requireStartable(join(folder, EXE), this.startProgram, this.clock);
  }

  /** Copies the program into `bin`, together with the launcher that starts it on VS Code's own Node. */
  async provide(): Promise<void> {
    const { bin } = this;
    await this.changing(bin, async () => {
      await makeFolder(bin);
      // The files are written in this order, so that nothing can start before its dependencies exist.
      const program: Files = { 'places.json': JSON.stringify(this.places) };
      for (const name of PROGRAM_FILES) program[name] = await this.built(name);
      await this.write(bin, { ...program, ...(await this.launchers()) });
    });
    // If this fails, the workspace's terminals still work, and Install Command in PATH reports the reason.
    if (WINDOWS && (await this.isInstalled())) await this.writeInstalled().catch(() => undefined);
  }

  async install(): Promise<void> {
    await this.provide();
    await this.writeInstalled();
    this.unchecked.add(this.installed);
    await this.requireStartable();
  }

  async isInstalled(): Promise<boolean> {
    return (await this.ownFilesIn(this.installed)).some((name) => !name.endsWith('.old'));
  }

  uninstall(): Promise<void> {
    return this.changing(this.installed, async () => {
      for (const name of await this.ownFilesIn(this.installed)) await this.remove(join(this.installed, name));
    });
  }

  private built(name: string): Promise<Buffer> {
    return readFile(join(this.places.extension, 'dist', name));
  }

  private async launchers(): Promise<Files> {
    const script = join(this.bin, PROGRAM);
    if (WINDOWS) return { 'applixure.launch': launchFile(process.execPath, script), [EXE]: await this.built(EXE) };
    return { applixure: shellScript({ paths: [process.execPath, script], ifGone: EDITOR_GONE, isNode: true }) };
  }

  private writeInstalled(): Promise<void> {
    const { installed, bin } = this;
    return this.changing(installed, async () => {
      for (const path of LAUNCHERS.map((name) => join(installed, name))) {
        if ((await ownerOf(path)) !== 'user') continue;
        const fix = 'Rename or delete it, then install the command again.';
        throw new Failure('input', `${path} exists, and this extension did not write it.`, fix);
      }
      // Other programs share this folder, so it gets the default permissions.
      await makeFolder(installed, 0o777);
      const script = shellScript({ paths: [join(bin, 'applixure')], ifGone: EXTENSION_GONE });
      await this.write(installed, WINDOWS ? await this.launchers() : { applixure: script });
    });
  }

  /** Returns the launchers that any version of the extension wrote to this folder. */
  private async ownFilesIn(folder: string): Promise<string[]> {
    const names = await readdir(folder).catch(() => []);
    const candidates = names.filter((name) => /^applixure(\.(cmd|exe|launch|\w+\.old))?$/.test(name));
    const areOurs = await Promise.all(candidates.map((name) => isOurs(join(folder, name))));
    return candidates.filter((_, at) => areOurs[at]);
  }

  /**
   * Writes the files and removes the launchers that they replace. A launcher that is still running is removed next
   * time.
   */
  private async write(folder: string, files: Files): Promise<void> {
    for (const [name, contents] of Object.entries(files)) {
      const path = join(folder, name);
      const found = await readFile(path).catch(() => undefined);
      if (found?.equals(Buffer.from(contents))) continue;
      if (found && name === EXE) await this.moveAside(path);
      await new Folder(diskAt(folder, EXECUTABLE), this.clock).write(name, contents);
      if (name === EXE) this.unchecked.add(folder);
    }
    const replaced = (await this.ownFilesIn(folder)).filter((name) => !(name in files));
    await Promise.allSettled(replaced.map((name) => unlink(join(folder, name))));
  }

  /** Renames a file out of the way. Windows allows a running program to be renamed, but not replaced or deleted. */
  private async moveAside(path: string): Promise<string> {
    const aside = join(dirname(path), `applixure.${randomId()}.old`);
    await retryWhileHeld(this.clock, () => rename(path, aside));
    return aside;
  }

  private async remove(path: string): Promise<void> {
    const isProgram = /\.(exe|old)$/.test(path);
    if (isProgram) await unlink(await this.moveAside(path)).catch(() => undefined);
    else await retryWhileHeld(this.clock, () => unlink(path));
  }

  private changing(path: string, work: () => Promise<void>): Promise<void> {
    return work().catch((error: unknown) => {
      if (error instanceof Failure) throw error;
      const fix = "Check the disk and that folder's permissions, then try again.";
      throw new Failure(
        'storage',
        `The applixure command in ${path} could not be changed (${fileErrorReason(error)}).`,
        fix,
      );
    });
  }
}

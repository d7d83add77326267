import { writeFile } from 'atomically';
import { lstat, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { WINDOWS } from '../../bridge/places.ts';
import type { Places } from '../../bridge/window-record.ts';
import type { Clock } from '../../core/base/clock.ts';
import { Failure, fileErrorReason } from '../../core/base/failure.ts';
import { makeFolder } from '../../core/base/make-folder.ts';
import { diskAt } from '../../core/store/disk.ts';
import { Folder } from '../../core/store/folder.ts';
import { batchFile, type Launch, shellScript, SIGNATURE } from './launchers.ts';

const PROGRAM = 'applixure.cjs';
const SCRIPTS = WINDOWS ? ['applixure', 'applixure.cmd'] : ['applixure'];
const EDITOR_GONE =
  'VS Code has been updated, moved or removed. Start it and open a folder in which you ran Use in Terminal, or delete this command.';
const EXTENSION_GONE =
  'The VS Code extension Applixure Account has been removed. Install it and run Install Command in PATH again, or delete this command.';

function scripts(folder: string, launch: (name: string) => Launch): Record<string, string> {
  const text = (name: string) => (name.endsWith('.cmd') ? batchFile(launch(name), folder) : shellScript(launch(name)));
  return Object.fromEntries(SCRIPTS.map((name) => [name, text(name)]));
}

async function ownerOf(path: string): Promise<'nobody' | 'extension' | 'user'> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats) return 'nobody';
  // The extension writes no links and no large files.
  if (!stats.isFile() || stats.size >= 1 << 16) return 'user';
  const text = await readFile(path, 'utf8');
  return text.includes(SIGNATURE) ? 'extension' : 'user';
}

async function isOurs(path: string): Promise<boolean> {
  return (await ownerOf(path).catch(() => 'user')) === 'extension';
}

/**
 * The command on disk. `bin` is in the extension's storage, which keeps its path through updates. Its launchers are
 * rewritten whenever VS Code moves. The launchers that the user installs only call those, so they never need to change.
 */
export class CommandFiles {
  constructor(
    private readonly bin: string,
    private readonly installed: string,
    private readonly places: Places,
    private readonly clock: Clock,
  ) {}

  /** Copies the program into `bin`, with the scripts that start it on VS Code's own Node. */
  provide(): Promise<void> {
    const launch = { paths: [process.execPath, join(this.bin, PROGRAM)], ifGone: EDITOR_GONE, isNode: true };
    return this.changing(this.bin, async () => {
      const program = await readFile(join(this.places.extension, 'dist', PROGRAM));
      // In this order, so that nothing can start before what it needs is there.
      await this.write(this.bin, {
        'places.json': JSON.stringify(this.places),
        [PROGRAM]: program,
        ...scripts(this.bin, () => launch),
      });
    });
  }

  async install(): Promise<void> {
    const { installed, bin } = this;
    await this.provide();
    await this.changing(installed, async () => {
      for (const path of SCRIPTS.map((name) => join(installed, name))) {
        if ((await ownerOf(path)) !== 'user') continue;
        const fix = 'Rename or delete it, then install the command again.';
        throw new Failure('input', `${path} exists, and this extension did not write it. ${fix}`);
      }
      // Other programs share this folder, so it gets the usual permissions.
      await makeFolder(installed, 0o777);
      await this.write(
        installed,
        scripts(installed, (name) => ({ paths: [join(bin, name)], ifGone: EXTENSION_GONE })),
      );
    });
  }

  isInstalled(): Promise<boolean> {
    return isOurs(join(this.installed, 'applixure'));
  }

  uninstall(): Promise<void> {
    const folder = new Folder(diskAt(this.installed), this.clock);
    return this.changing(this.installed, async () => {
      for (const name of SCRIPTS) if (await isOurs(join(this.installed, name))) await folder.remove(name);
    });
  }

  private async write(folder: string, files: Record<string, string | Buffer>): Promise<void> {
    await makeFolder(folder);
    for (const [name, contents] of Object.entries(files)) {
      const path = join(folder, name);
      const found = await readFile(path).catch(() => undefined);
      if (!found?.equals(Buffer.from(contents))) await writeFile(path, contents, { mode: 0o700, fsync: false });
    }
  }

  private changing(path: string, work: () => Promise<void>): Promise<void> {
    return work().catch((error: unknown) => {
      if (error instanceof Failure) throw error;
      const fix = "Check the disk and that folder's permissions, then try again.";
      throw new Failure(
        'storage',
        `The applixure command in ${path} could not be changed (${fileErrorReason(error)}). ${fix}`,
      );
    });
  }
}

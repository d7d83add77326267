import { lstat, mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Clock } from '../base/clock.ts';
import { fileErrorReason, Failure } from '../base/failure.ts';
import type { Places } from '../ipc/window-record.ts';
import { diskAt } from '../storage/disk.ts';
import { Folder } from '../storage/folder.ts';
import { batchFile, type Launch, shellScript, SIGNATURE } from './launchers.ts';
import { WINDOWS } from '../ipc/places.ts';

const PROGRAM = 'cli.cjs';
/** Each is written before the one that loads it. */
const PARTS = ['cli-jsonc-parser.cjs', PROGRAM];
const SCRIPTS = WINDOWS ? ['applixure', 'applixure.cmd'] : ['applixure'];
const EDITOR_GONE =
  'VS Code has been updated, moved or removed. Start it and open a folder in which you ran Use in Terminal, or delete this command.';
const EXTENSION_GONE =
  'The VS Code extension Applixure Account has been removed. Install it and run Install Command in PATH again, or delete this command.';

function scripts(folder: string, launch: (name: string) => Launch): Record<string, string> {
  const text = (name: string) => (name.endsWith('.cmd') ? batchFile(launch(name), folder) : shellScript(launch(name)));
  return Object.fromEntries(SCRIPTS.map((name) => [name, text(name)]));
}

/** Undefined if there is no such file. We write no links, so a link is the user's, wherever it leads. */
async function isOurs(path: string): Promise<boolean | undefined> {
  const found = await lstat(path).catch(() => undefined);
  return found && found.isFile() && found.size < 1 << 16 && (await readFile(path, 'utf8')).includes(SIGNATURE);
}

/**
 * The command on disk. `bin` is in the extension's storage, which keeps its path through updates, and follows the
 * running VS Code. The installed scripts only pass on to it, so they never need to change.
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
    const dist = join(this.places.extension, 'dist');
    const read = async (name: string) => [name, await readFile(join(dist, name), 'utf8')] as const;
    return this.changing(this.bin, async () =>
      this.write(this.bin, {
        'places.json': JSON.stringify(this.places),
        ...Object.fromEntries(await Promise.all(PARTS.map(read))),
        ...scripts(this.bin, () => launch),
      }),
    );
  }

  async install(): Promise<void> {
    const { installed, bin } = this;
    await this.provide();
    await this.changing(installed, async () => {
      for (const path of SCRIPTS.map((name) => join(installed, name))) {
        if ((await isOurs(path)) !== false) continue;
        const fix = 'Rename or delete it, then install the command again.';
        throw new Failure('input', `${path} exists, and this extension did not write it. ${fix}`);
      }
      await mkdir(installed, { recursive: true });
      await this.write(
        installed,
        scripts(installed, (name) => ({ paths: [join(bin, name)], ifGone: EXTENSION_GONE })),
      );
    });
  }

  async isInstalled(): Promise<boolean> {
    return !!(await isOurs(join(this.installed, 'applixure')).catch(() => false));
  }

  uninstall(): Promise<void> {
    const folder = new Folder(diskAt(this.installed), this.clock);
    return this.changing(this.installed, async () => {
      for (const name of SCRIPTS)
        if (await isOurs(join(this.installed, name)).catch(() => false)) await folder.remove(name);
    });
  }

  private async write(path: string, files: Record<string, string>): Promise<void> {
    const folder = new Folder(diskAt(path, 0o700), this.clock);
    for (const [name, text] of Object.entries(files))
      if ((await folder.read(name)) !== text) await folder.write(name, text);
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

import { mkdirSync, watch } from 'node:fs';
import * as fs from 'node:fs/promises';
import { join } from 'node:path';
import { randomId } from '../base/crypto.ts';
import { errorCode } from '../base/failure.ts';

/** Small files that every window of the editor sees at once, unlike its secrets. */
export interface Folder {
  list(): Promise<string[]>;
  read(file: string): Promise<string | undefined>;
  /** Readers see the old text or the new, never a part. `durable` also outlasts a power cut. */
  write(file: string, text: string, durable?: boolean): Promise<void>;
  remove(file: string): Promise<void>;
}

/** A folder that cannot exist or be entered holds nothing that another window could have left. */
function absent(error: unknown): undefined {
  if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(errorCode(error))) return undefined;
  throw error;
}

export class DiskFolder implements Folder {
  constructor(private readonly path: string) {}

  async list(): Promise<string[]> {
    return (await fs.readdir(this.path).catch(absent)) ?? [];
  }

  read(file: string): Promise<string | undefined> {
    return fs.readFile(join(this.path, file), 'utf8').catch(absent);
  }

  async write(file: string, text: string, durable = false): Promise<void> {
    await fs.mkdir(this.path, { recursive: true, mode: 0o700 });
    const draft = `${randomId()}.draft`;
    try {
      await fs.writeFile(join(this.path, draft), text, { mode: 0o600, flush: durable });
      await fs.rename(join(this.path, draft), join(this.path, file));
    } catch (error) {
      await this.remove(draft);
      throw error;
    }
  }

  async remove(file: string): Promise<void> {
    await fs.unlink(join(this.path, file)).catch(absent);
  }

  /** Reports changed files until disposed. It only speeds news up: nothing depends on it for being right. */
  watch(changed: (file: string) => void): { dispose(): void } {
    try {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
      const watcher = watch(this.path, { persistent: false }, (_event, file) => file && changed(file));
      watcher.on('error', () => watcher.close());
      return { dispose: () => watcher.close() };
    } catch {
      return { dispose: () => undefined };
    }
  }
}

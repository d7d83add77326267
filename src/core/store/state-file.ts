import * as v from 'valibot';
import { digest, encrypt, decrypt } from '../base/crypto.ts';
import { parseObject } from '../base/text.ts';
import type { Folder } from './folder.ts';
import { FORMAT, labelOwnersSchema, readSnapshot, type Snapshot, type State, type StoredCopy } from './state.ts';

/** A sealed copy, or the empty file that says which generation could not be written to it. */
export const STATE_FILE = /^state\.\w+\.(sealed|\d+\.missed)$/;

interface FileContents extends StoredCopy {
  isNewer?: boolean;
}

/** The sealed copy of the state. Each key has a file of its own, so no window overwrites what it cannot open. */
export class StateFile {
  /** What it held when this window last read or wrote it. */
  contents: FileContents = {};
  /** The newest generation that a window could store only in its secret, or 0. */
  missedGeneration = 0;
  private readonly prefix: string;
  private readonly name: string;
  private text?: string;
  private missedFiles: string[] = [];

  constructor(
    private readonly folder: Folder,
    readonly key: string,
  ) {
    this.prefix = `state.${digest(key)}.`;
    this.name = stateFileName(key);
  }

  /** The lock's holder `clearsDrafts` first. A frozen holder before it can then no longer finish its write. */
  async read(clearsDrafts = false): Promise<void> {
    const own = (await this.folder.list()).filter((file) => file.startsWith(this.prefix));
    const drafts = clearsDrafts ? own.filter((file) => file.endsWith('.draft')) : [];
    for (const draft of drafts) await this.folder.remove(draft);
    this.missedFiles = own.filter((file) => file.endsWith('.missed'));
    this.missedGeneration = Math.max(0, ...this.missedFiles.map((file) => parseInt(file.slice(this.prefix.length))));

    const text = await this.folder.read(this.name);
    if (text === this.text) return;
    const { version, sealed } = parseObject(text ?? '') ?? {};
    const document = parseObject(decrypt(this.key, String(sealed)) ?? '');
    this.text = text;
    this.contents = {
      ...(document && readSnapshot(document)),
      isNewer: Number(version) > FORMAT,
    };
  }

  async write(snapshot: Snapshot, lastCheck: () => Promise<void>): Promise<void> {
    // VS Code keeps consent by label even when it loses its secrets, so these hashes can be read without the key.
    const { labelOwners } = snapshot.state;
    const text = JSON.stringify({ version: FORMAT, labelOwners, sealed: encrypt(this.key, JSON.stringify(snapshot)) });
    await this.folder.write(this.name, text, { isDurable: true, lastCheck });
    this.text = text;
    this.contents = { snapshot };
    await this.removeMissedFiles();
  }

  /** Tells the other windows that the file is out of date. This works on a full disk too. */
  async noteMissed({ generation }: Snapshot): Promise<void> {
    await this.folder.createEmpty(`${this.prefix}${generation}.missed`);
    await this.removeMissedFiles();
  }

  private async removeMissedFiles(): Promise<void> {
    await Promise.allSettled(this.missedFiles.map((file) => this.folder.remove(file)));
  }
}

export function stateFileName(key: string): string {
  return `state.${digest(key)}.sealed`;
}

/** Of any key. */
export async function stateFilesIn(folder: Folder): Promise<string[]> {
  return (await folder.list()).filter((file) => STATE_FILE.test(file));
}

/** All that can be read of these files without their keys. */
export async function labelOwnersIn(folder: Folder, files: string[]): Promise<State['labelOwners']> {
  const merged: State['labelOwners'] = {};
  for (const file of files) {
    const { labelOwners } = parseObject((await folder.read(file)) ?? '') ?? {};
    if (!v.is(labelOwnersSchema, labelOwners)) continue;
    for (const [providerId, owners] of Object.entries(labelOwners))
      merged[providerId] = { ...merged[providerId], ...owners };
  }
  return merged;
}

import * as v from 'valibot';
import { digest, encrypt, decrypt } from '../base/crypto.ts';
import { parseObject } from '../base/text.ts';
import type { Folder } from './folder.ts';
import { FORMAT, labelOwnersSchema, readSnapshot, type Snapshot, type State, type StoredCopy } from './state.ts';

/**
 * Matches an encrypted state file, or the empty marker file that names a generation that could not be written to it.
 */
export const STATE_FILE = /^state\.\w+\.(sealed|\d+\.missed)$/;

interface FileContents extends StoredCopy {
  isNewer?: boolean;
}

/**
 * The encrypted file that holds a copy of the state. Each encryption key has its own file, so no window overwrites a
 * file that it cannot decrypt.
 */
export class StateFile {
  /** The content of the file when this window last read or wrote it. */
  contents: FileContents = {};
  /** The newest generation that a window could store only in SecretStorage, or 0 if there is none. */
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

  /**
   * Reads the file. The lock's holder passes `clearsDrafts`, so that a frozen earlier holder can no longer finish its
   * write.
   */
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
    // These hashes are stored outside the encrypted part, because VS Code keeps consent by label even when it loses its
    // secrets.
    const { labelOwners } = snapshot.state;
    const text = JSON.stringify({ version: FORMAT, labelOwners, sealed: encrypt(this.key, JSON.stringify(snapshot)) });
    await this.folder.write(this.name, text, { isDurable: true, lastCheck });
    this.text = text;
    this.contents = { snapshot };
    await this.removeMissedFiles();
  }

  /** Tells the other windows that the file is out of date. This works even on a full disk. */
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

/** Returns the names of the state files for all encryption keys. */
export async function stateFilesIn(folder: Folder): Promise<string[]> {
  return (await folder.list()).filter((file) => STATE_FILE.test(file));
}

/** Returns the label owners, which are the only part of these files that can be read without their encryption keys. */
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

import { access, constants } from 'node:fs/promises';
import type { RefusingApis } from '../api/refresh-limit.ts';
import type { Clock, Stamp } from '../base/clock.ts';
import { deriveKey } from '../base/crypto.ts';
import { silentLog } from '../base/log.ts';
import { makeFolder } from '../base/make-folder.ts';
import type { SecretPlacement } from '../oauth/oauth-server.ts';
import { diskAt } from '../storage/disk.ts';
import { Folder } from '../storage/folder.ts';
import { decodeFile, encodeFile, NEWER } from '../storage/format.ts';
import { Lock, systemProcesses } from '../storage/lock.ts';
import type { Key } from './environment.ts';

/** It is stored, so the names cannot change. */
export interface CachedToken {
  accessToken: string;
  issued: Stamp;
  lifetimeMs?: number;
  granted: string[];
  secretPlacement?: SecretPlacement;
  refusingApis: RefusingApis;
}

/** A folder that processes share, and their lock. */
export interface SharedFolder {
  folder: Folder;
  lock: Lock;
}

/** Undefined if the folder cannot be written. Each call then gets a token of its own. */
export async function openSharedFolder(path: () => string, clock: Clock): Promise<SharedFolder | undefined> {
  try {
    await makeFolder(path());
    await access(path(), constants.W_OK);
  } catch {
    return undefined;
  }
  const folder = new Folder(diskAt(path()), clock);
  return { folder, lock: new Lock(folder, clock, systemProcesses, silentLog) };
}

/**
 * One token that processes share. Both the file's name and its key come from the secret, so another secret finds
 * nothing. No method fails because of the disk: the token then only lives in this process.
 */
export class TokenCache {
  /** The latest that this process has read or written. */
  known?: CachedToken;
  private readonly name: string;
  private readonly sealingKey: string;
  private canWrite = true;

  constructor(
    private readonly shared: SharedFolder | undefined,
    serverId: string,
    { id, secret }: Key,
    scopes: readonly string[],
  ) {
    const purpose = JSON.stringify([serverId, id, scopes.toSorted()]);
    this.name = deriveKey(secret, `name ${purpose}`).slice(0, 32);
    this.sealingKey = deriveKey(secret, `key ${purpose}`);
  }

  async read(): Promise<CachedToken | undefined> {
    // After a failed write, the file is older than what this process knows.
    if (!this.canWrite) return this.known;
    const text = await this.shared?.folder.read(`${this.name}.sealed`).catch(() => undefined);
    const entry = decodeFile(text, this.sealingKey);
    if (entry === NEWER) this.canWrite = false;
    else if (entry) this.known = entry.value as CachedToken;
    return this.known;
  }

  async write(value: CachedToken): Promise<void> {
    this.known = value;
    if (!this.canWrite) return;
    const text = encodeFile({ generation: 1, key: this.sealingKey, value });
    await this.shared?.folder.write(`${this.name}.sealed`, text).catch(() => {
      this.canWrite = false;
    });
  }

  /** Gives `work` the newest token, while no other process can change it. If the lock cannot be had, it runs without. */
  async withLock<T>(work: (newest: CachedToken | undefined) => Promise<T>): Promise<T> {
    let hasBegun = false;
    const run = async () => {
      hasBegun = true;
      return work(await this.read());
    };
    if (!this.shared) return run();
    try {
      return await this.shared.lock.hold(this.name, run);
    } catch (error) {
      if (hasBegun) throw error;
      return run();
    }
  }
}

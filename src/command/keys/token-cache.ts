import { access, constants, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { ScriptToken } from '../../bridge/backend/account-source.ts';
import { tokensFolder, WINDOWS } from '../../bridge/places.ts';
import type { RefusingApis } from '../../core/api/refresh-limit.ts';
import type { Clock } from '../../core/base/clock.ts';
import { deriveKey } from '../../core/base/crypto.ts';
import type { Failure } from '../../core/base/failure.ts';
import { silentLog } from '../../core/base/log.ts';
import { isPrivateFolder, makeFolder } from '../../core/base/make-folder.ts';
import type { SecretPlacement } from '../../core/oauth/oauth-server.ts';
import { diskAt } from '../../core/store/disk.ts';
import { Folder } from '../../core/store/folder.ts';
import { decode, decodeFile, encodeFile, NEWER } from '../../core/store/format.ts';
import { Lock } from '../../core/store/lock.ts';
import type { ApiKey } from '../environment.ts';

/** A token that is asked for is renewed, and so rewritten, long before this. */
const UNUSED_MS = 24 * 3_600_000;

/** It is stored, without the secret, so the names cannot change. */
export interface CachedToken extends ScriptToken {
  secretPlacement?: SecretPlacement;
  refusingApis: RefusingApis;
  givenName?: string;
}

/** How the last token request failed, and when. It is stored too. */
export type CachedFailure = Pick<Failure, 'kind' | 'message' | 'retryAfterMs'> & { at: number };

/** A folder that processes share, and their lock. */
export interface SharedFolder {
  path: string;
  folder: Folder;
  lock: Lock;
  /** Removes the files that nobody has written for a long time. */
  sweep(): Promise<void>;
}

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

/** Undefined if no folder can be written. Each call then gets a token of its own. */
export async function openSharedFolder(clock: Clock): Promise<SharedFolder | undefined> {
  const path = await inHome()
    .catch(inTemporaryFolder)
    .catch(() => undefined);
  if (!path) return undefined;
  const folder = new Folder(diskAt(path), clock);
  const removeIfUnused = async (file: string) => {
    const isUnused = clock.wall() - (await stat(join(path, file))).mtimeMs > UNUSED_MS;
    if (isUnused && decode(await folder.read(file)) !== NEWER) await folder.remove(file);
  };
  // Containers reuse process ids, so only the heartbeat shows that a holder is alive. No rotating token is at stake.
  const lock = new Lock(folder, clock, { own: process.pid, isRunning: () => false }, silentLog);
  return {
    path,
    folder,
    lock,
    sweep: async () => void (await Promise.allSettled((await folder.list()).map(removeIfUnused))),
  };
}

/**
 * One token that processes share. Both the file's name and its key come from the secret, so another secret finds
 * nothing. No method fails because of the disk: the token then only lives in this process.
 */
export class TokenCache {
  readonly key: ApiKey;
  readonly scopes: string[];
  /** The latest that this process has read or written. */
  known?: CachedToken;
  private readonly name: string;
  private readonly sealingKey: string;
  private canWrite = true;

  constructor(
    private readonly shared: SharedFolder | undefined,
    { serverId, key, scopes }: { serverId: string; key: ApiKey; scopes: string[] },
  ) {
    const purpose = JSON.stringify([serverId, key.id, scopes.toSorted()]);
    this.key = key;
    this.scopes = scopes;
    this.name = deriveKey(key.secret, `name ${purpose}`).slice(0, 32);
    this.sealingKey = deriveKey(key.secret, `key ${purpose}`);
  }

  async read(): Promise<CachedToken | undefined> {
    // After a failed write, the file is older than what this process knows.
    const value = this.canWrite && (await this.readFile('sealed'));
    if (value) this.known = { ...(value as CachedToken), keySecret: this.key.secret };
    return this.known;
  }

  async write(token: CachedToken): Promise<void> {
    this.known = token;
    await this.writeFile('sealed', { ...token, keySecret: undefined });
    await this.shared?.folder.remove(`${this.name}.failed`).catch(() => undefined);
    await this.shared?.sweep().catch(() => undefined);
  }

  async lastFailure(): Promise<CachedFailure | undefined> {
    return (await this.readFile('failed')) as CachedFailure | undefined;
  }

  noteFailure(failure: CachedFailure): Promise<void> {
    return this.writeFile('failed', failure);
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

  private async readFile(ending: string): Promise<unknown> {
    const text = await this.shared?.folder.read(`${this.name}.${ending}`).catch(() => undefined);
    const entry = decodeFile(text, this.sealingKey);
    if (entry !== NEWER) return entry?.value;
    this.canWrite = false;
    return undefined;
  }

  private async writeFile(ending: string, value: unknown): Promise<void> {
    if (!this.canWrite) return;
    const text = encodeFile({ generation: 1, key: this.sealingKey, value });
    await this.shared?.folder.write(`${this.name}.${ending}`, text).catch(() => {
      this.canWrite = false;
    });
  }
}

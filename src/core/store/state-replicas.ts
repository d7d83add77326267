import { type Clock, sleep } from '../base/clock.ts';
import { randomKey } from '../base/crypto.ts';
import type { Folder } from './folder.ts';
import { type Secrets, withTimeLimit } from './secrets.ts';
import { labelOwnersIn, StateFile, stateFilesIn } from './state-file.ts';
import { StateSecret } from './state-secret.ts';
import { emptyState, type Snapshot, type State } from './state.ts';

/**
 * The time for a secret to reach the other desktop windows, which is about 200 ms. It never reaches other browser tabs.
 */
const SPREAD_MS = 250;
const SPREAD_TRIES = 8;

/**
 * The reason why a window can neither use nor change the state.
 * - `no key`: an encrypted file exists, but this window has no secret. Another tab may have the secret, or it is lost.
 * - `outdated`: another tab could store its change only in its own secret, which this tab cannot read.
 * - `newer`: a later version of the extension stored the state.
 * - `unreadable`: the newest copy can be decrypted, but this version cannot understand it.
 */
export type UnavailableReason = 'no key' | 'outdated' | 'newer' | 'unreadable';

export interface ReplicaDependencies {
  /** The command has no SecretStorage. Its only copy is the file, which is encrypted with `inheritedKey`. */
  secrets?: Secrets;
  /** VS Code may show a dialog before it stores the window's first secret. */
  firstStoreMayPrompt?: boolean;
  folder: Folder;
  clock: Clock;
  /** Returns the encryption key to use while the secret contains none, if there is such a key. */
  inheritedKey?: () => Promise<string | undefined>;
}

/**
 * Keeps two replicas of the state: one in SecretStorage, and one in an encrypted file because secrets reach other
 * windows late.
 */
export class StateReplicas {
  /** The replica with the highest generation that this window has seen. */
  newest: Snapshot = { generation: 0, state: emptyState() };
  unavailableReason?: UnavailableReason;
  private readonly secret?: StateSecret;
  /** The encrypted file. It is undefined until there is an encryption key. */
  private file?: StateFile;
  /**
   * A generation that is known to be lost. A window that has just started has the newest secret, so a missed generation
   * that is not in it cannot be recovered.
   */
  private lostGeneration?: number;

  constructor(private readonly dependencies: ReplicaDependencies) {
    this.secret =
      dependencies.secrets &&
      new StateSecret(withTimeLimit(dependencies.secrets, dependencies.clock, dependencies.firstStoreMayPrompt));
  }

  get hasKey(): boolean {
    return !!this.file;
  }

  get isSecretBehind(): boolean {
    return !!this.secret && (this.secret.contents.snapshot?.generation ?? 0) < this.newest.generation;
  }

  get isFileBehind(): boolean {
    return (this.file?.contents.snapshot?.generation ?? 0) < this.newest.generation;
  }

  /**
   * Reads the replicas. Reading the secret needs a round trip to the window, so it happens only with `withSecret` or if
   * the file is not enough.
   */
  async read({ withSecret = false, holdsLock = false } = {}): Promise<void> {
    let unavailableReason = await this.look(withSecret || !this.file || !!this.unavailableReason, holdsLock);
    const secretMayBeLate = () =>
      (unavailableReason === 'no key' || unavailableReason === 'outdated') &&
      unavailableReason !== this.unavailableReason;
    for (let tries = 0; secretMayBeLate() && tries < SPREAD_TRIES; tries++) {
      await sleep(this.dependencies.clock, SPREAD_MS);
      unavailableReason = await this.look(true, holdsLock);
    }
    const isStart = this.lostGeneration === undefined;
    this.lostGeneration ??= this.file?.missedGeneration ?? 0;
    this.unavailableReason = isStart && unavailableReason === 'outdated' ? undefined : unavailableReason;
  }

  /**
   * Stores the next generation in the file. The caller must hold the lock. If the file cannot be written, the state
   * goes to SecretStorage and the file's error is returned. Rejects if the state is stored nowhere.
   */
  async write(state: State, requireLock: () => Promise<void>): Promise<unknown> {
    const file = this.file ?? new StateFile(this.dependencies.folder, randomKey());
    const snapshot = { generation: Math.max(this.newest.generation, file.missedGeneration) + 1, state };
    // Store the encryption key first. Otherwise, a crash could leave a file that nobody can decrypt.
    if (this.secret && this.secret.contents.key !== file.key) await this.secret.write(file.key, snapshot);
    this.file = file;
    let fileError: unknown;
    try {
      await file.write(snapshot, requireLock);
    } catch (error) {
      if (!this.secret) throw error;
      fileError = error;
      await requireLock();
      await this.secret.write(file.key, snapshot);
      await file.noteMissed(snapshot).catch(() => undefined);
    }
    this.newest = snapshot;
    return fileError;
  }

  /** Rewrites the file from the newest replica. The caller must hold the lock. */
  async restoreFile(requireLock: () => Promise<void>): Promise<void> {
    if (this.isFileBehind) await this.file?.write(this.newest, requireLock);
  }

  async restoreSecret(): Promise<void> {
    if (this.file && this.isSecretBehind) await this.secret?.write(this.file.key, this.newest);
  }

  /** Replaces a state that cannot be opened with an empty one, under a new key. The caller must hold the lock. */
  async startAfresh(requireLock: () => Promise<void>): Promise<void> {
    const { folder } = this.dependencies;
    const files = await stateFilesIn(folder);
    this.file = undefined;
    await this.write({ ...emptyState(), labelOwners: await labelOwnersIn(folder, files) }, requireLock);
    this.unavailableReason = undefined;
    await Promise.allSettled(files.map((file) => folder.remove(file)));
  }

  private async look(withSecret: boolean, holdsLock: boolean): Promise<UnavailableReason | undefined> {
    const { folder, inheritedKey } = this.dependencies;
    if (withSecret) await this.secret?.read();
    const inSecret = this.secret?.contents ?? {};
    if (inSecret.isNewer) return 'newer';
    const key = inSecret.key ?? this.file?.key ?? (await inheritedKey?.());
    if (!key) return (await stateFilesIn(folder)).length ? 'no key' : undefined;

    // The encryption key changes only if another window has reset the storage.
    const isSameKey = key === this.file?.key;
    const file = isSameKey && this.file ? this.file : new StateFile(folder, key);
    await file.read(holdsLock);
    if (file.contents.isNewer) return 'newer';
    if (!isSameKey) this.newest = { generation: 0, state: emptyState() };
    this.file = file;
    for (const copy of [file.contents.snapshot, inSecret.snapshot]) {
      if (copy && copy.generation > this.newest.generation) this.newest = copy;
    }
    // An unreadable copy is ignored if it is no newer than a readable copy, because nothing in it would be lost.
    const unreadable = [file.contents, inSecret].map(({ unreadableGeneration = 0 }) => unreadableGeneration);
    if (Math.max(...unreadable) > this.newest.generation) return 'unreadable';
    const isOutdated = file.missedGeneration > Math.max(this.newest.generation, this.lostGeneration ?? 0);
    return isOutdated ? 'outdated' : undefined;
  }
}

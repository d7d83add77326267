import { backoff, type Clock, sleep, within } from '../base/clock.ts';
import { deriveKey } from '../base/crypto.ts';
import { Emitter } from '../base/emitter.ts';
import { errorCode, Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { CATALOG, Catalog, type Secrets } from './catalog.ts';
import type { Folder } from './folder.ts';
import { decodeFile, decodeSecret, encode, encodeFile, type Entry, NEWER } from './format.ts';
import type { Lock } from './lock.ts';

/** SecretStorage never answers once its window has gone, and the lock may be held meanwhile. */
const SECRETS_MS = 3_000;
/** A secret reaches the other desktop windows in about 200 ms. */
const SPREAD_MS = 500;

function storageFailure(action: string, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const fix = 'Unlock the keyring and check the disk, then try again.';
  return new Failure('storage', `Could not ${action} the editor's secret storage (${errorCode(error)}). ${fix}`);
}

/**
 * Named values on which all windows agree. Each is a secret, and also a sealed file: a secret reaches other desktop
 * windows late and other browser tabs never, while a file is there at once. An empty `.ended` file marks a name as
 * gone for good, so that no stale window can bring it back.
 */
export class Vault {
  readonly changed = new Emitter();
  private readonly catalog: Catalog;
  private readonly entries = new Map<string, Entry>();
  private readonly ended = new Set<string>();
  private readonly newer = new Set<string>();
  /** Names whose newest value is not yet stored in both places, with the way to cancel the next try. */
  private readonly unsaved = new Map<string, () => void>();
  private loading?: Promise<void>;
  /** True once everything stored has been read. */
  loaded = false;

  constructor(
    private readonly secrets: Secrets,
    private readonly folder: Folder,
    readonly lock: Lock,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.catalog = new Catalog(secrets);
  }

  get(name: string): unknown {
    return this.entries.get(name)?.value;
  }

  values(prefix: string): unknown[] {
    return [...this.entries].flatMap(([name, entry]) => (name.startsWith(prefix) ? [entry.value] : []));
  }

  hasEnded(name: string): boolean {
    return this.ended.has(name);
  }

  /** Reads all that can be read. It rejects if some could not be, and the next call tries again. */
  load(): Promise<void> {
    return (this.loading ??= this.readAll().catch((error: unknown) => {
      this.loading = undefined;
      throw storageFailure('read', error);
    }));
  }

  /** Browser tabs share only the secrets that existed when they loaded, so there the root key is made up front. */
  async makeRootKey(): Promise<void> {
    await this.catalog.update().catch((error) => this.log.warn(storageFailure('write to', error).message));
  }

  /** Takes news of a changed secret or file. */
  notice(secretOrFile: string): void {
    if (secretOrFile === CATALOG || /\.(lock|draft|relay)$/.test(secretOrFile)) return;
    this.reload(secretOrFile.replace(/\.(sealed|ended)$/, '')).catch((error: Failure) => this.log.warn(error.message));
  }

  /** Brings one name up to date with what any window has stored. */
  async reload(name: string): Promise<void> {
    try {
      await this.read(name);
    } catch (error) {
      throw storageFailure('read', error);
    }
  }

  /**
   * Stores a value before anyone sees it. If storing fails it is served all the same, as it may be the only copy of a
   * rotated token, and stored later. Hold the lock, unless the name is new. Resolves false if it is not stored yet.
   */
  async write(name: string, value: unknown): Promise<boolean> {
    if (this.newer.has(name)) {
      throw new Failure('storage', 'A newer version of Applixure Account stored this. Update the extension.');
    }
    if (this.ended.has(name)) return true;
    const known = this.entries.get(name);
    const key = known?.key ?? deriveKey(await this.rootKey(), name);
    const entry = { generation: (known?.generation ?? 0) + 1, key, value };
    const saved = await this.save(name, entry, 1);
    this.adopt(name, entry);
    return saved;
  }

  /** Removes a name for good. It takes no lock, so it beats any write under way. */
  async end(name: string): Promise<void> {
    const marked = await this.attempt('mark a sign-out', this.folder.write(`${name}.ended`, '', true));
    if (marked) this.forget(name);
    if (!(await this.erase(name)) && !marked) throw storageFailure('delete from', undefined);
    this.forget(name);
  }

  dispose(): void {
    for (const cancel of this.unsaved.values()) cancel();
  }

  private async readAll(): Promise<void> {
    const [files, catalog] = await Promise.allSettled([this.folder.list(), this.catalog.read()]);
    const names = new Set([
      ...(files.status === 'fulfilled' ? files.value : []).flatMap((file) => /^(.+)\.sealed$/.exec(file)?.[1] ?? []),
      ...(catalog.status === 'fulfilled' ? catalog.value.names : []),
    ]);
    const reads = await Promise.allSettled([...names].map((name) => this.read(name)));
    const failed = [files, catalog, ...reads].find((result) => result.status === 'rejected');
    if (failed) throw failed.reason;
    this.loaded = true;
  }

  private async read(name: string): Promise<void> {
    const known = this.entries.get(name);
    const onlyHere = this.unsaved.has(name);
    // Only the first reading may wait, for a keyring's password. Later ones can be under the lock.
    const get = <T>(work: PromiseLike<T>) => (known || this.loaded ? this.timely(work) : Promise.resolve(work));
    const secretText = await get(this.secrets.get(name)).catch((error: unknown) => {
      // A known entry has its key at hand, so its file will do.
      if (known) return '';
      throw error;
    });
    const secret = decodeSecret(secretText);
    const fileText = await this.folder.read(`${name}.sealed`);
    let key = known?.key ?? (secret === NEWER ? undefined : secret?.key);
    if (!key && fileText) {
      const root = (await get(this.catalog.read())).key;
      key = root && deriveKey(root, name);
    }
    const file = decodeFile(fileText, key);

    if (secret === NEWER || file === NEWER) {
      this.newer.add(name);
      return this.drop(name);
    }
    if (await this.isMarked(name)) {
      this.forget(name);
      if (secretText || fileText) await this.erase(name);
      return;
    }
    // On a tie the file wins: it is authenticated, so it is not damaged.
    const best = secret && secret.generation > (file?.generation ?? 0) ? secret : file;
    if (best) return this.adopt(name, best);
    if (secretText) this.log.warn(`The stored record ${name} is damaged, and is left alone.`);
    // Gone from both places: a sign-out in a window that could not leave its mark.
    const deleted = secretText === undefined && fileText === undefined;
    if (deleted && !onlyHere && known === this.entries.get(name)) this.drop(name);
  }

  private async save(name: string, entry: Entry, tries: number): Promise<boolean> {
    const writeFile = () =>
      this.attempt('write a sealed file', this.folder.write(`${name}.sealed`, encodeFile(entry), true));
    let filed = await writeFile();
    const stored = await this.attempt('store a secret', this.timely(this.store(name, entry)));
    if (!filed) {
      // Keep the lock until the secret has had time to spread.
      await sleep(this.clock, SPREAD_MS);
      filed = await writeFile();
    }
    this.unsaved.get(name)?.();
    this.unsaved.delete(name);
    if (await this.isMarked(name).catch(() => false)) {
      this.forget(name);
      return this.erase(name);
    }
    if (!filed || !stored) this.saveLater(name, tries);
    return stored;
  }

  private saveLater(name: string, tries: number): void {
    const retry = async () => {
      await this.reload(name);
      const entry = this.entries.get(name);
      if (entry) await this.save(name, entry, tries + 1);
    };
    const start = () => void this.lock.hold(name, retry).catch(() => this.saveLater(name, tries + 1));
    this.unsaved.set(name, this.clock.after(backoff(this.clock, tries), start));
  }

  private async store(name: string, entry: Entry): Promise<void> {
    await this.secrets.store(name, encode(entry));
    await this.catalog.update([name, ...this.entries.keys()], (each) => this.ended.has(each));
  }

  private async erase(name: string): Promise<boolean> {
    const erased = await Promise.all([
      this.attempt('remove a sealed file', this.folder.remove(`${name}.sealed`)),
      this.attempt('delete a secret', this.timely(this.secrets.delete(name))),
    ]);
    // A secret that stays keeps its name listed, so that the next start deletes it.
    if (erased[1])
      await this.attempt('update the catalog', this.timely(this.catalog.update([], (each) => each === name)));
    return erased.every(Boolean);
  }

  private rootKey(): Promise<string> {
    return this.catalog.update().catch((error: unknown) => {
      throw storageFailure('write to', error);
    });
  }

  private async isMarked(name: string): Promise<boolean> {
    return this.ended.has(name) || (await this.folder.read(`${name}.ended`)) !== undefined;
  }

  private adopt(name: string, entry: Entry): void {
    if (this.ended.has(name) || entry.generation <= (this.entries.get(name)?.generation ?? 0)) return;
    this.entries.set(name, entry);
    this.changed.fire();
  }

  private forget(name: string): void {
    this.ended.add(name);
    this.drop(name);
  }

  private drop(name: string): void {
    if (this.entries.delete(name)) this.changed.fire();
  }

  private timely<T>(work: PromiseLike<T>): Promise<T> {
    return within(this.clock, SECRETS_MS, work, () => new DOMException('', 'TimeoutError'));
  }

  private async attempt(action: string, work: Promise<unknown>): Promise<boolean> {
    try {
      await work;
      return true;
    } catch (error) {
      this.log.warn(`Could not ${action} (${errorCode(error)}).`);
      return false;
    }
  }
}

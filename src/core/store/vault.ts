import { backoff, type Clock, sleep } from '../base/clock.ts';
import { deriveKey, unseal } from '../base/crypto.ts';
import { Emitter } from '../base/emitter.ts';
import { Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { EntryStore, type Found } from './entry-store.ts';
import type { Folder } from './folder.ts';
import type { Entry } from './format.ts';
import type { Lock } from './lock.ts';
import { MARKER_FILE, Markers } from './markers.ts';
import { OtherWindows } from './other-windows.ts';
import { INDEX_NAME, type IndexContents, SecretIndex } from './secret-index.ts';
import { type Secrets, storageFailure, withTimeLimit } from './secrets.ts';

/** A secret reaches the other desktop windows in about 200 ms. */
const SPREAD_MS = 500;
const SEALED_FILE = /^(.+)\.sealed$/;
/** Long enough for a waiting caller to get its answer first: both travel to the window on one connection. */
const DEFER_MS = 50;

interface CachedEntry extends Entry {
  /** Its secret has not been read, and can be newer: another remote shares the secrets but not the folder. */
  secretUnread?: boolean;
}

interface Parts {
  secrets: Secrets;
  folder: Folder;
  lock: Lock;
  clock: Clock;
  log: Log;
}

/**
 * Named values that all windows agree on. Each is stored twice: as a secret, and as a sealed file, because a secret
 * reaches other desktop windows late and other browser tabs never. The copy with the higher generation wins.
 * A tombstone, the marker `<name>.ended`, beats both, so a window with an old copy cannot bring a deleted value back.
 */
export class Vault {
  readonly changed = new Emitter();
  readonly markers: Markers;
  readonly otherWindows: OtherWindows;
  /** True once everything stored has been read. Until then, a missing name does not mean "signed out". */
  loaded = false;
  /** Counts the changes, for those who cache what they work out from the values. */
  revision = 0;
  /** Stored values that cannot be read. They must not be overwritten, nor be taken for a sign-out. */
  readonly unusable = new Map<string, 'newer' | 'damaged' | 'undecryptable'>();
  private readonly index: SecretIndex;
  private readonly store: EntryStore;
  /** Every value, so that a fresh token costs no read. */
  private readonly cache = new Map<string, CachedEntry>();
  /** Names whose newest value is not yet in both copies, with the way to cancel the next try. */
  private readonly unsaved = new Map<string, () => void>();
  private loading?: Promise<void>;

  constructor(private readonly parts: Parts) {
    const { secrets, folder, lock, clock, log } = parts;
    const limited = withTimeLimit(secrets, clock);
    this.changed.on(() => this.revision++);
    this.markers = new Markers(folder);
    this.index = new SecretIndex(limited, this.markers);
    this.store = new EntryStore(limited, folder, this.index, log);
    this.otherWindows = new OtherWindows(lock, (name) => this.reload(name), clock);
    this.markers.added.on(() => {
      const ended = [...this.cache.keys()].filter((name) => this.hasEnded(name));
      for (const name of ended) this.cache.delete(name);
      this.changed.fire();
      // A browser tab has a copy of the secret of its own, and would write it back.
      for (const name of ended) clock.after(DEFER_MS, () => void this.erase(name));
    });
  }

  get(name: string): unknown {
    return this.cache.get(name)?.value;
  }

  names(prefix: string): string[] {
    return [...this.cache.keys()].filter((name) => name.startsWith(prefix));
  }

  hasEnded(name: string): boolean {
    return this.markers.get(`${name}.ended`) !== undefined;
  }

  /** Reads all that can be read. It rejects if some could not be, and the next call tries again. */
  load(): Promise<void> {
    this.loading ??= this.readAll().catch((error: unknown) => {
      this.loading = undefined;
      throw storageFailure('read', error);
    });
    return this.loading;
  }

  /** Browser tabs share only the secrets that existed when they loaded, so there the root key is made up front. */
  async makeRootKey(): Promise<void> {
    await this.updateIndex();
  }

  secretChanged(name: string): void {
    const cached = this.cache.get(name);
    if (cached) cached.secretUnread = true;
    const reading = name === INDEX_NAME ? this.index.read() : this.reload(name, true);
    void this.store.attempt('read a changed secret', reading);
  }

  fileChanged(file: string): void {
    this.otherWindows.sawFile(file);
    const name = SEALED_FILE.exec(file)?.[1];
    if (name) void this.store.attempt('read a changed file', this.reload(name));
    else if (MARKER_FILE.test(file)) void this.store.attempt('read a changed file', this.markers.read(file));
  }

  /** Brings one name up to date with what any window has stored. The secret is read only if it may be newer. */
  async reload(name: string, withSecret = false): Promise<void> {
    try {
      const cached = this.cache.get(name);
      const isOnlyInMemory = this.unsaved.has(name);
      const found = await this.find(name, cached, withSecret);
      await this.markers.read(`${name}.ended`);
      if (this.hasEnded(name)) {
        if (found !== 'nothing') await this.erase(name);
        return;
      }
      // Finding neither copy means a sign-out that left no tombstone, unless this window has yet to store the value.
      const isUnsaved = isOnlyInMemory || cached !== this.cache.get(name);
      if (found === 'nothing' && isUnsaved) return;
      this.accept(name, found);
    } catch (error) {
      throw storageFailure('read', error);
    }
  }

  /** Runs `work` on an up-to-date name, while no other window can. */
  withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.parts.lock.hold(name, () => this.reload(name).then(work));
  }

  /**
   * Stores a value before anyone sees it. If storing fails it is served all the same, as it may be the only copy of a
   * rotated token, and stored later. Hold the lock, unless the name is new. Resolves false if it is not stored yet.
   * With `deferSecret`, it does not wait for SecretStorage once the sealed file has made the value durable.
   */
  async write(name: string, value: unknown, deferSecret = false): Promise<boolean> {
    if (this.unusable.get(name) === 'newer') {
      throw new Failure('storage', 'A newer version of Applixure Account stored this. Update the extension.');
    }
    if (this.hasEnded(name)) return true;
    const cached = this.cache.get(name);
    const key = cached?.key ?? deriveKey(await this.rootKey(), name);
    const entry = { generation: (cached?.generation ?? 0) + 1, key, value };
    const filed = await this.store.writeFile(name, entry);
    if (filed && deferSecret) {
      await this.eraseIfEnded(name);
      this.accept(name, entry);
      this.saveLater(name, DEFER_MS, (newest) => this.saveSecret(name, newest, true, 1));
      return true;
    }
    const saved = await this.saveSecret(name, entry, filed, 1);
    this.accept(name, entry);
    return saved;
  }

  /** Removes a name for good, and keeps `note` in its tombstone. It takes no lock, so it beats any write under way. */
  async end(name: string, note = ''): Promise<void> {
    const tombstone = `${name}.ended`;
    const noted = await this.store.attempt('note a sign-out', this.markers.write(tombstone, note));
    const erased = await this.erase(name);
    if (!erased && !noted && !this.hasEnded(name)) {
      this.markers.unpublished.delete(tombstone);
      throw storageFailure('delete from', undefined);
    }
    this.markers.learn([[tombstone, note]]);
  }

  /** Rejects if it could be stored nowhere. */
  async addMarker(name: string, text: string): Promise<void> {
    await this.store.attempt('write a marker', this.markers.write(name, text));
    const isInIndex = await this.updateIndex();
    if (!isInIndex && this.markers.get(name) === undefined) throw storageFailure('write to', undefined);
  }

  /** Opens a text that version 0.3 or 0.4 put into a marker. */
  unseal(sealed: string): string | undefined {
    return this.index.key && unseal(deriveKey(this.index.key, 'facts'), sealed);
  }

  /** Removes the sealed files that no key opened at the start, unless a key has arrived since. */
  async removeUndecryptableFiles(): Promise<void> {
    for (const [name, reason] of this.unusable) {
      if (reason !== 'undecryptable') continue;
      const removed = await this.store.removeFile(name);
      if (removed) this.unusable.delete(name);
    }
  }

  private async rootKey(): Promise<string> {
    try {
      return this.index.key ?? (await this.index.update());
    } catch (error) {
      throw storageFailure('write to', error);
    }
  }

  /** Reads the file alone where that will do, which saves a trip to SecretStorage. */
  private async find(name: string, cached: CachedEntry | undefined, withSecret: boolean): Promise<Found> {
    if (this.loaded && !withSecret && !cached?.secretUnread) {
      const file = await this.store.readFile(name, cached?.key);
      const needsSecret = file === 'undecryptable' || (file === 'nothing' && cached);
      if (!needsSecret) return file;
    }
    const found = await this.store.readBoth(name, cached?.key);
    if (cached) cached.secretUnread = false;
    return found;
  }

  private async readAll(): Promise<void> {
    // SecretStorage is slow while a window starts, so the files are read meanwhile.
    const readingIndex = this.index.read();
    const index = readingIndex.catch(() => undefined);
    const [listing] = await Promise.allSettled([this.parts.folder.list()]);
    const files = listing.status === 'fulfilled' ? listing.value : [];
    for (const file of files) this.otherWindows.sawFile(file);
    await this.markers.read(...files.filter((file) => MARKER_FILE.test(file)));

    const read = (name: string) => this.readAtStart(name, index);
    const namesWithFile = files.flatMap((file) => SEALED_FILE.exec(file)?.[1] ?? []);
    const readingFiles = Promise.allSettled([readingIndex, ...namesWithFile.map(read)]);
    const namesWithoutFile = (await index)?.names.filter((name) => !namesWithFile.includes(name)) ?? [];
    const readingSecrets = Promise.allSettled(namesWithoutFile.map(read));

    const results = [listing, ...(await readingFiles), ...(await readingSecrets)];
    const failed = results.find((result) => result.status === 'rejected');
    this.loaded = !failed;
    this.changed.fire();
    if (failed) throw failed.reason;
  }

  /** The root key opens nearly every file, which saves a trip to SecretStorage for each. */
  private async readAtStart(name: string, readingIndex: Promise<IndexContents | undefined>): Promise<void> {
    const key = readingIndex.then((index) => index?.key && deriveKey(index.key, name));
    const file = await this.store.readFile(name, key);
    const index = await readingIndex;
    const secretGeneration = Number(index?.ahead[name] ?? 0);
    const isUpToDate = typeof file === 'object' && file.generation >= secretGeneration && !this.hasEnded(name);
    if (isUpToDate) this.adopt(name, { ...file, secretUnread: true });
    else await this.reload(name);
  }

  private accept(name: string, found: Found): void {
    if (typeof found === 'object') {
      const isNews = this.adopt(name, found);
      if (isNews) this.changed.fire();
      return;
    }
    if (found === 'damaged' && !this.cache.has(name))
      this.parts.log.warn(`The stored record ${name} is damaged, and is left alone.`);
    if (found === 'newer' || (found !== 'nothing' && !this.loaded)) this.unusable.set(name, found);
    const isGone = found === 'newer' || found === 'nothing';
    if (isGone && this.cache.has(name)) {
      this.cache.delete(name);
      this.changed.fire();
    }
  }

  /** Caches an entry, unless that of the cache is as new. */
  private adopt(name: string, entry: CachedEntry): boolean {
    if (this.hasEnded(name) || entry.generation <= (this.cache.get(name)?.generation ?? 0)) return false;
    this.cache.set(name, entry);
    this.unusable.delete(name);
    return true;
  }

  /** Finishes a write whose file has been tried. What fails is tried again, under the lock. */
  private async saveSecret(name: string, entry: Entry, wasFileWritten: boolean, tries: number): Promise<boolean> {
    // The index tells a window that starts not to trust the older file.
    if (!wasFileWritten) this.index.ahead[name] = entry.generation;
    const isSecretWritten = await this.store.writeSecret(name, entry);
    const stored = isSecretWritten && (await this.updateIndex(name));
    let filed = wasFileWritten;
    if (!filed) {
      // Keep the lock until the secret has had time to spread.
      await sleep(this.parts.clock, SPREAD_MS);
      filed = await this.store.writeFile(name, entry);
    }
    if (await this.eraseIfEnded(name)) return true;
    if (!filed || !stored) this.retryLater(name, tries);
    return stored;
  }

  private retryLater(name: string, tries: number): void {
    const retry = async () => {
      const entry = this.cache.get(name);
      if (entry) await this.saveSecret(name, entry, await this.store.writeFile(name, entry), tries + 1);
    };
    this.saveLater(name, backoff(this.parts.clock, tries), () =>
      this.withLock(name, retry).catch(() => this.retryLater(name, tries + 1)),
    );
  }

  /** Takes the place of any save that the name is waiting for. */
  private saveLater(name: string, ms: number, save: (newest: Entry) => Promise<unknown>): void {
    this.unsaved.get(name)?.();
    const run = async () => {
      const entry = this.cache.get(name);
      if (entry) await save(entry);
      if (this.unsaved.get(name) === cancel) this.unsaved.delete(name);
    };
    const cancel = this.parts.clock.after(ms, () => void run());
    this.unsaved.set(name, cancel);
  }

  private async eraseIfEnded(name: string): Promise<boolean> {
    await this.markers.read(`${name}.ended`).catch(() => undefined);
    if (this.hasEnded(name)) await this.erase(name);
    return this.hasEnded(name);
  }

  private async erase(name: string): Promise<boolean> {
    const [file, secret] = await Promise.all([this.store.removeFile(name), this.store.removeSecret(name)]);
    // A secret that stays keeps its name listed, so that the next start deletes it.
    await this.store.attempt(
      'update the index',
      this.index.update([], (each) => secret && each === name),
    );
    return file && secret;
  }

  private updateIndex(...added: string[]): Promise<boolean> {
    const names = [...added, ...this.cache.keys()].filter((name) => !this.hasEnded(name));
    return this.store.attempt('update the index', this.index.update(names));
  }
}

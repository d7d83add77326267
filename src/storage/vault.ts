import { backoff, type Clock, sleep } from '../base/clock.ts';
import { deriveKey } from '../base/crypto.ts';
import { Emitter } from '../base/emitter.ts';
import { Failure } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { CATALOG, Catalog } from './catalog.ts';
import { Copies, type Found } from './copies.ts';
import type { Folder } from './folder.ts';
import type { Entry } from './format.ts';
import type { Lock } from './lock.ts';
import { MARK_FILE, Marks } from './marks.ts';
import { type Secrets, storageFailure, withTimeLimit } from './secrets.ts';

/** A secret reaches the other desktop windows in about 200 ms. */
const SPREAD_MS = 500;
/** Long enough for a waiting caller to get its answer first: both travel to the window on one connection. */
const DEFER_MS = 50;

/**
 * Named values on which all windows agree. Each is a secret, and also a sealed file: a secret reaches other desktop
 * windows late and other browser tabs never, while a file is there at once. An `.ended` mark removes a name for good,
 * so that no window with an old copy can bring it back.
 */
export class Vault {
  readonly changed = new Emitter();
  readonly marks: Marks;
  /** True once everything stored has been read. */
  loaded = false;
  /** Names that were found at the start but cannot be used, and why. */
  readonly unusable = new Map<string, 'newer' | 'damaged' | 'locked'>();
  private readonly catalog: Catalog;
  private readonly copies: Copies;
  private readonly entries = new Map<string, Entry>();
  /** Names whose secret may be newer than what this window has read. */
  private readonly unconfirmed = new Set<string>();
  /** Names whose newest value is not yet in both copies, with the way to cancel the next try. */
  private readonly unsaved = new Map<string, () => void>();
  private readonly deferred = new Set<Promise<unknown>>();
  private loading?: Promise<void>;

  constructor(
    secrets: Secrets,
    private readonly folder: Folder,
    private readonly lock: Lock,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    const limited = withTimeLimit(secrets, clock);
    this.marks = new Marks(folder);
    this.catalog = new Catalog(limited, this.marks);
    this.copies = new Copies(limited, folder, this.catalog, log);
    this.marks.added.on(() => {
      const ended = [...this.entries.keys()].filter((name) => this.hasEnded(name));
      for (const name of ended) this.entries.delete(name);
      this.changed.fire();
      for (const name of ended) this.defer(() => this.erase(name));
    });
  }

  get(name: string): unknown {
    return this.entries.get(name)?.value;
  }

  names(prefix: string): string[] {
    return [...this.entries.keys()].filter((name) => name.startsWith(prefix));
  }

  hasEnded(name: string): boolean {
    return this.marks.get(`${name}.ended`) !== undefined;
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
    await this.updateCatalog();
  }

  secretChanged(name: string): void {
    if (name !== CATALOG) this.unconfirmed.add(name);
    void this.copies.attempt('read a changed secret', name === CATALOG ? this.catalog.read() : this.reload(name));
  }

  fileChanged(file: string): void {
    const name = /^(.+)\.sealed$/.exec(file)?.[1];
    if (name || MARK_FILE.test(file))
      void this.copies.attempt('read a changed file', name ? this.reload(name) : this.marks.read(file));
  }

  /** Brings one name up to date with what any window has stored. The secret is read only if it may be newer. */
  async reload(name: string, withSecret = false): Promise<void> {
    try {
      const known = this.entries.get(name);
      const onlyHere = this.unsaved.has(name);
      const trustFile = this.loaded && !withSecret && !this.unconfirmed.has(name);
      let found = trustFile ? await this.copies.readFile(name, known?.key) : 'locked';
      if (found === 'locked' || (found === 'nothing' && known)) {
        found = await this.copies.readBoth(name, known?.key);
        this.unconfirmed.delete(name);
      }
      await this.marks.read(`${name}.ended`);
      if (this.hasEnded(name)) return void (found !== 'nothing' && (await this.erase(name)));
      // Both copies are gone: a sign-out in a window that could not leave its mark.
      if (found !== 'nothing' || (!onlyHere && known === this.entries.get(name))) this.accept(name, found);
    } catch (error) {
      throw storageFailure('read', error);
    }
  }

  /** Runs `work` on an up-to-date name, while no other window can. */
  withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.lock.hold(name, () => this.reload(name).then(work));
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
    const known = this.entries.get(name);
    const root = () =>
      this.catalog.update().catch((error: unknown) => Promise.reject(storageFailure('write to', error)));
    const entry = {
      generation: (known?.generation ?? 0) + 1,
      key: known?.key ?? deriveKey(this.catalog.key ?? (await root()), name),
      value,
    };
    const saved = await this.save(name, entry, 1, deferSecret);
    this.accept(name, entry);
    return saved;
  }

  /** Removes a name for good, and keeps `note` in its mark. It takes no lock, so it beats any write under way. */
  async end(name: string, note = ''): Promise<void> {
    const marked = await this.copies.attempt('mark a sign-out', this.marks.write(`${name}.ended`, note));
    if (!(await this.erase(name)) && !marked && !this.hasEnded(name)) {
      this.marks.unpublished.delete(`${name}.ended`);
      throw storageFailure('delete from', undefined);
    }
    this.marks.learn([[`${name}.ended`, note]]);
  }

  /** Sets a permanent mark. Rejects if it could be stored nowhere. */
  async mark(name: string, text: string): Promise<void> {
    await this.copies.attempt('write a mark', this.marks.write(name, text));
    if (!(await this.updateCatalog()) && this.marks.get(name) === undefined)
      throw storageFailure('write to', undefined);
  }

  /** Removes the sealed files that no key opened at the start, unless a key has arrived since. */
  async removeLockedFiles(): Promise<void> {
    for (const [name, reason] of this.unusable) {
      if (reason === 'locked' && (await this.copies.removeFile(name))) this.unusable.delete(name);
    }
  }

  /** Resolves when no deferred write is left. */
  async settled(): Promise<void> {
    while (this.deferred.size) await Promise.all(this.deferred);
  }

  dispose(): void {
    for (const cancel of this.unsaved.values()) cancel();
  }

  private async readAll(): Promise<void> {
    const [listing, catalog] = await Promise.allSettled([this.folder.list(), this.catalog.read()]);
    const files = listing.status === 'fulfilled' ? listing.value : [];
    const { key: root, names: listed = [] } = catalog.status === 'fulfilled' ? catalog.value : {};
    const names = [...new Set([...files.flatMap((file) => /^(.+)\.sealed$/.exec(file)?.[1] ?? []), ...listed])];
    await this.marks.read(...files.filter((file) => MARK_FILE.test(file)));
    // The root key opens nearly every file, which saves a trip to SecretStorage for each.
    const read = async (name: string) => {
      const file = root && !this.hasEnded(name) && (await this.copies.readFile(name, deriveKey(root, name)));
      if (typeof file !== 'object') return this.reload(name);
      this.unconfirmed.add(name);
      this.adopt(name, file);
    };
    const reads = await Promise.allSettled(names.map(read));
    const failed = [listing, catalog, ...reads].find((result) => result.status === 'rejected');
    this.loaded = !failed;
    this.changed.fire();
    if (failed) throw failed.reason;
  }

  private accept(name: string, found: Found): void {
    if (typeof found === 'object') return void (this.adopt(name, found) && this.changed.fire());
    if (found === 'damaged' && !this.entries.has(name))
      this.log.warn(`The stored record ${name} is damaged, and is left alone.`);
    if (found === 'newer' || (found !== 'nothing' && !this.loaded)) this.unusable.set(name, found);
    if ((found === 'newer' || found === 'nothing') && this.entries.delete(name)) this.changed.fire();
  }

  private adopt(name: string, entry: Entry): boolean {
    if (this.hasEnded(name) || entry.generation <= (this.entries.get(name)?.generation ?? 0)) return false;
    this.entries.set(name, entry);
    this.unusable.delete(name);
    return true;
  }

  private async save(name: string, entry: Entry, tries: number, deferSecret = false): Promise<boolean> {
    let filed = await this.copies.writeFile(name, entry);
    const storeSecret = async (newest: Entry) => {
      const stored = (await this.copies.writeSecret(name, newest)) && (await this.updateCatalog(name));
      if (!filed) {
        // Keep the lock until the secret has had time to spread.
        await sleep(this.clock, SPREAD_MS);
        filed = await this.copies.writeFile(name, entry);
      }
      this.unsaved.get(name)?.();
      this.unsaved.delete(name);
      if (await this.eraseIfEnded(name)) return true;
      if (!filed || !stored) this.saveLater(name, tries);
      return stored;
    };
    if (!filed || !deferSecret) return storeSecret(entry);
    if (!(await this.eraseIfEnded(name)))
      this.defer(async () => this.hasEnded(name) || storeSecret(this.entries.get(name) ?? entry));
    return true;
  }

  private saveLater(name: string, tries: number): void {
    const retry = async () => {
      const entry = this.entries.get(name);
      if (entry) await this.save(name, entry, tries + 1);
    };
    const start = () => void this.withLock(name, retry).catch(() => this.saveLater(name, tries + 1));
    this.unsaved.set(name, this.clock.after(backoff(this.clock, tries), start));
  }

  private defer(work: () => Promise<unknown>): void {
    const done: Promise<unknown> = sleep(this.clock, DEFER_MS)
      .then(work)
      .finally(() => this.deferred.delete(done));
    this.deferred.add(done);
  }

  private async eraseIfEnded(name: string): Promise<boolean> {
    await this.marks.read(`${name}.ended`).catch(() => undefined);
    if (this.hasEnded(name)) await this.erase(name);
    return this.hasEnded(name);
  }

  private async erase(name: string): Promise<boolean> {
    const [file, secret] = await Promise.all([this.copies.removeFile(name), this.copies.removeSecret(name)]);
    // A secret that stays keeps its name listed, so that the next start deletes it.
    await this.copies.attempt(
      'update the catalog',
      this.catalog.update([], (each) => secret && each === name),
    );
    return file && secret;
  }

  private updateCatalog(...added: string[]): Promise<boolean> {
    const names = [...added, ...this.entries.keys()].filter((name) => !this.hasEnded(name));
    return this.copies.attempt('update the catalog', this.catalog.update(names));
  }
}

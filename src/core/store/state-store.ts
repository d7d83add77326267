import { backoff } from '../base/clock.ts';
import { Emitter } from '../base/emitter.ts';
import { asFailure, Failure, fileErrorReason } from '../base/failure.ts';
import type { Log } from '../base/log.ts';
import { StateReplicas, type ReplicaDependencies, type UnavailableReason } from './state-replicas.ts';
import type { Lock } from './lock.ts';
import { OtherWindows } from './other-windows.ts';
import { storageFailure } from './secrets.ts';
import { STATE_FILE } from './state-file.ts';
import { STATE_SECRET } from './state-secret.ts';
import { emptyState, type State } from './state.ts';

const LOCK = 'state';
/** A change takes milliseconds, so a lock holder that sends no heartbeat for this long is treated as frozen. */
const FROZEN_MS = 3_000;
/** The secret is written this long after the file, so that a waiting caller gets its result first. */
const SECRET_DELAY_MS = 50;
const NOTHING = emptyState();

const UNAVAILABLE_MESSAGES: Record<UnavailableReason, string> = {
  'no key': 'This window cannot open the stored accounts, because VS Code has not provided their encryption key.',
  outdated:
    'Another window could not save a change to the disk, so this one is out of date. Free some space, and reload it.',
  unreadable: 'This version of Applixure Account cannot read the stored accounts, and has left them unchanged.',
  newer: 'A newer version of Applixure Account stored the accounts. Update the extension, and reload the window.',
};

/**
 * A change to the state. It may run more than once, so it must modify nothing but `state`. If it throws, nothing is
 * changed.
 */
export type Edit<T = void> = (state: State) => T;

/** Stores an edit, or rejects if it cannot. `isFirst` is true if nothing was stored before. */
export type Commit = (edit: (state: State, isFirst: boolean) => void) => Promise<void>;

interface Dependencies extends ReplicaDependencies {
  lock: Lock;
  /** The name of the lock, for a folder that contains several stores. It must start with "state.". */
  lockName?: string;
  log: Log;
  /** Runs once before the state is first used. */
  prepare?: (commit: Commit) => Promise<void>;
}

/**
 * Holds the state that all windows share. Each change takes the lock, reads the newest state, edits it and writes it.
 */
export class StateStore {
  /** Fires when `state`, the reason for its unavailability or `unsavedProblem` changes. */
  readonly changed = new Emitter();
  readonly otherWindows: OtherWindows;
  /** The state is kept in memory, so that returning a fresh token needs no read. Each change replaces this object. */
  state = NOTHING;
  /** True once the state has been read. Until then, an empty state does not mean that the user is signed out. */
  loaded = false;
  unavailableReason?: UnavailableReason;
  /** The reason why a change has not been stored in both replicas yet. */
  unsavedProblem?: Failure;
  private readonly replicas: StateReplicas;
  /**
   * The edits that are not stored anywhere yet. They still apply in this window, because one may hold the only copy of
   * a rotated token.
   */
  private unsaved: Edit<unknown>[] = [];
  /** The values that the listeners were last told about. */
  private published: unknown[] = [];
  /**
   * Caches each state's JSON. With many accounts, copying the state is the slowest part of a change, and parsing JSON
   * is the fastest way to copy it.
   */
  private readonly jsonOf = new WeakMap<State, string>();
  private loading?: Promise<void>;
  private queue: Promise<unknown> = Promise.resolve();
  private cancelSave?: () => void;
  private failedSaves = 0;

  constructor(private readonly dependencies: Dependencies) {
    this.replicas = new StateReplicas(dependencies);
    this.otherWindows = new OtherWindows(dependencies.lock, () => this.reload(), dependencies.clock);
  }

  /** Loads the state once. If loading fails, the next call tries again. */
  load(): Promise<void> {
    this.loading ??= this.enqueue(() => this.readAtStart()).catch((error: unknown) => {
      this.loading = undefined;
      throw storageFailure('read', error);
    });
    return this.loading;
  }

  /** Reads any changes that other windows have stored. */
  async reload(withSecret = false): Promise<void> {
    if (!this.loaded) return this.load();
    await this.enqueue(async () => {
      await this.replicas.read({ withSecret }).catch((error: unknown) => {
        throw storageFailure('read', error);
      });
      this.publish();
    });
  }

  /**
   * Runs slow `work` on an up-to-date state while holding the lock `name`. Other changes to the state can continue
   * meanwhile.
   */
  withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.dependencies.lock.hold(name, () => this.reload().then(work));
  }

  requireOpen(): void {
    if (this.replicas.unavailableReason)
      throw new Failure('lockout', UNAVAILABLE_MESSAGES[this.replicas.unavailableReason]);
  }

  /**
   * Applies and stores a change. If it cannot be stored, it still applies in this window, sets `unsavedProblem` and is
   * stored later.
   */
  async update<T>(edit: Edit<T>): Promise<T> {
    await this.load();
    return this.enqueue(async () => {
      try {
        return await this.commit(edit);
      } catch (error) {
        // The edit itself threw, or the state is unavailable. Only an outdated window keeps its change, to store it
        // later.
        const isRefusal = error instanceof Failure && error.kind !== 'storage';
        if (isRefusal && this.replicas.unavailableReason !== 'outdated') throw error;
        const result = edit(this.draft());
        this.unsaved.push(edit);
        this.noteUnsaved(error);
        return result;
      } finally {
        this.publish();
      }
    });
  }

  /** Writes any pending changes to both replicas now. */
  flush(): Promise<void> {
    return this.enqueue(async () => {
      const { replicas } = this;
      this.cancelSave?.();
      this.cancelSave = undefined;
      try {
        if (this.unsaved.length) await this.commit(() => undefined);
        if (!replicas.unavailableReason) await replicas.restoreSecret();
        if (!replicas.unavailableReason && replicas.isFileBehind)
          await this.underLock((requireLock) => replicas.restoreFile(requireLock));
        this.failedSaves = 0;
        this.unsavedProblem = undefined;
      } catch (error) {
        this.noteUnsaved(error);
      }
      this.publish();
    });
  }

  /**
   * Creates the encryption key in advance, because browser tabs share only the secrets that existed when they were
   * loaded.
   */
  async makeKey(): Promise<void> {
    await this.writeFirstIf(() => !this.replicas.unavailableReason && !this.replicas.hasKey);
  }

  /**
   * True if the stored accounts cannot be opened, so that the user may choose to delete them when a reload does not
   * help.
   */
  get canStartAfresh(): boolean {
    return this.replicas.unavailableReason === 'no key' || this.replicas.unavailableReason === 'unreadable';
  }

  async startAfresh(): Promise<void> {
    await this.writeFirstIf(() => this.canStartAfresh);
  }

  secretChanged(name: string): void {
    if (name !== STATE_SECRET) return;
    // Two windows can write their secrets in the wrong order, so the secret is checked after each change.
    this.reload(true).then(() => this.restoreSoon(), this.warn);
  }

  fileChanged(file: string): void {
    if (STATE_FILE.test(file)) this.reload().catch(this.warn);
    else if (!file.startsWith(`${LOCK}.`)) this.otherWindows.sawFile(file);
  }

  private readonly warn = (error: unknown) => this.dependencies.log.warn(asFailure(error).message);

  private async readAtStart(): Promise<void> {
    const { replicas, dependencies } = this;
    for (const file of await dependencies.folder.list()) if (!STATE_FILE.test(file)) this.fileChanged(file);
    await replicas.read({ withSecret: true });
    if (!replicas.unavailableReason)
      await dependencies.prepare?.((edit) => this.commit((state) => edit(state, !replicas.newest.generation)));
    this.loaded = true;
    this.restoreSoon();
    this.publish();
  }

  private async writeFirstIf(isNeeded: () => boolean): Promise<void> {
    if (!this.loaded || !isNeeded()) return;
    const write = async (requireLock: () => Promise<void>) => {
      if (isNeeded()) await this.replicas.startAfresh(requireLock);
    };
    await this.enqueue(() => this.underLock(write).finally(() => this.publish())).catch((error: unknown) => {
      throw storageFailure('write to', error);
    });
  }

  private commit<T>(edit: Edit<T>): Promise<T> {
    return this.underLock(async (requireLock) => {
      this.requireOpen();
      const state = this.draft();
      const result = edit(state);
      const json = JSON.stringify(state);
      const isChanged = json !== this.newestAsJson();
      const fileError = isChanged ? await this.replicas.write(state, requireLock) : undefined;
      if (isChanged) this.jsonOf.set(state, json);
      this.unsaved = [];
      if (fileError) this.noteUnsaved(fileError);
      else if (isChanged) this.restoreSoon();
      return result;
    });
  }

  private underLock<T>(work: (requireLock: () => Promise<void>) => Promise<T>): Promise<T> {
    const readAndWork = async (requireLock: () => Promise<void>) => {
      await this.replicas.read({ holdsLock: true });
      return work(requireLock);
    };
    return this.dependencies.lock.hold(this.dependencies.lockName ?? LOCK, readAndWork, FROZEN_MS);
  }

  private newestAsJson(): string {
    const { state } = this.replicas.newest;
    return this.jsonOf.get(state) ?? JSON.stringify(state);
  }

  /** Returns a copy of the newest state with the unsaved edits applied. */
  private draft(): State {
    let state = JSON.parse(this.newestAsJson()) as State;
    for (const edit of this.unsaved) {
      const edited = structuredClone(state);
      try {
        edit(edited);
        state = edited;
      } catch {
        // Another window's change has made this edit obsolete, as Forget All does to a sign-in.
      }
    }
    return state;
  }

  private publish(): void {
    const { newest, unavailableReason } = this.replicas;
    const state = this.unsaved.length ? this.draft() : newest.state;
    this.state = unavailableReason ? NOTHING : state;
    this.unavailableReason = unavailableReason;
    const now = [this.state, unavailableReason, this.unsavedProblem];
    if (now.every((value, at) => value === this.published[at])) return;
    this.published = now;
    this.changed.fire();
  }

  private noteUnsaved(error: unknown): void {
    const reason = error instanceof Failure ? error.message : fileErrorReason(error);
    this.dependencies.log.warn(`A change could not be stored (${reason}).`);
    const problem = `A change to your accounts could not be stored in full (${reason}), so a reload may undo it.`;
    this.unsavedProblem ??= new Failure(
      'storage',
      problem,
      'Unlock the keyring and check the disk before you close this window.',
    );
    this.failedSaves++;
    this.cancelSave?.();
    this.cancelSave = this.dependencies.clock.after(
      backoff(this.dependencies.clock, this.failedSaves),
      () => void this.flush(),
    );
  }

  private restoreSoon(): void {
    const { isSecretBehind, isFileBehind } = this.replicas;
    if (isSecretBehind || isFileBehind)
      this.cancelSave ??= this.dependencies.clock.after(SECRET_DELAY_MS, () => void this.flush());
  }

  /** Runs `work` after all earlier work of this window has finished. */
  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }
}

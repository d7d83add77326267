import { realpath, stat, utimes } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { Clock } from '../core/base/clock.ts';
import { errorCode } from '../core/base/failure.ts';
import type { Log } from '../core/base/log.ts';
import { parseObject } from '../core/base/text.ts';
import { diskAt } from '../core/store/disk.ts';
import { Folder } from '../core/store/folder.ts';
import { CommandSocket } from './socket.ts';
import { RECORD_VERSION, type WindowRecord } from './window-record.ts';

const BEAT_MS = 2_000;
/**
 * An older window takes over when the newer window has sent no heartbeat for this long. This is longer than a reload
 * and shorter than the command's wait.
 */
const TAKE_BACK_MS = 10_000;
const CLOSED_MS = 30_000;
/** The record of a closed window is kept for at least this long, and for as long as one of its folders exists. */
const KEEP_MS = 7 * 24 * 3_600_000;

export type Offer = Omit<WindowRecord, 'version' | 'pid' | 'started' | 'address'>;

function isNewer(record = ''): boolean {
  return Number(parseObject(record)?.version) > RECORD_VERSION;
}

async function isObsolete({ folders = [] }: Partial<WindowRecord>, silentMs: number): Promise<boolean> {
  if (silentMs < KEEP_MS) return false;
  const found = await Promise.allSettled(folders.map((folder) => stat(folder)));
  return found.every(({ status }) => status === 'rejected');
}

interface Dependencies {
  path: string;
  name: string;
  started: number;
  serve: (connection: Socket) => void;
  clock: Clock;
  log: Log;
}

/**
 * Keeps a workspace's socket listening and its record on disk. Each heartbeat restores whichever is missing. The time
 * of the last heartbeat tells the command whether to wait for a window that does not respond.
 */
export class Presence {
  private readonly folder: Folder;
  private readonly file: string;
  private shown?: { socket: CommandSocket; record: string };
  private queue: Promise<unknown> = Promise.resolve();
  private stopBeat?: () => void;
  private closed = false;

  constructor(private readonly dependencies: Dependencies) {
    const { path, name, clock } = dependencies;
    this.folder = new Folder(diskAt(path), clock);
    this.file = `${name}.json`;
  }

  show(socketSecret: string, offer: Offer): Promise<void> {
    return this.enqueue(async () => {
      const folders = await Promise.all(offer.folders.map((folder) => realpath(folder).catch(() => folder)));
      let socket = this.shown?.socket;
      if (socket?.secret !== socketSecret) {
        socket?.close();
        socket = new CommandSocket(socketSecret, this.dependencies.serve);
      }
      const record: WindowRecord = {
        ...offer,
        address: socket.address,
        version: RECORD_VERSION,
        folders,
        pid: process.pid,
        started: this.dependencies.started,
      };
      this.shown = { socket, record: JSON.stringify(record) };
      // If the record cannot be written, the command still works in the window's own terminals.
      const trouble = await this.beat();
      if (trouble) this.dependencies.log.warn(`The applixure command cannot find this window by folder: ${trouble}.`);
      await this.removeRecords(isObsolete).catch(() => undefined);
    });
  }

  /**
   * Stops serving the command. The record is kept and marked as stopped, so that a window with a parent folder does not
   * take over these folders.
   */
  withdraw(): Promise<void> {
    return this.enqueue(async () => {
      this.shown?.socket.close();
      this.shown = undefined;
      const found = await this.read();
      const record = parseObject(found ?? '');
      if (!record || record.stopped || isNewer(found)) return;
      await this.folder.write(this.file, JSON.stringify({ ...record, stopped: true })).catch(() => undefined);
    });
  }

  /** Removes the records of all windows that are closed or no longer allow an account. */
  forgetRecords(): Promise<void> {
    return this.removeRecords((record, silentMs) => !!record.stopped || silentMs >= CLOSED_MS);
  }

  /** Stops the heartbeat and closes the socket. The record is kept, because the window may only be reloading. */
  close(): void {
    this.closed = true;
    this.stopBeat?.();
    this.shown?.socket.close();
  }

  /** Runs one heartbeat. Resolves with the reason if the record cannot be written. */
  private async beat(): Promise<string | undefined> {
    const { socket, record } = this.shown ?? {};
    if (!socket || !record) return;
    const found = await this.read();
    if (await this.isReplaced(found)) {
      socket.close();
      return;
    }
    await socket.ensure();
    const path = join(this.dependencies.path, this.file);
    if (isNewer(found))
      return `a newer version of the extension wrote its record. Update the extension, or delete ${path}`;
    const now = new Date(this.dependencies.clock.wall());
    try {
      if (found === record) await utimes(path, now, now);
      else await this.folder.write(this.file, record);
    } catch (error) {
      return `${this.dependencies.path} gave ${errorCode(error)}`;
    }
  }

  private async removeRecords(
    isUnwanted: (record: Partial<WindowRecord>, silentMs: number) => boolean | Promise<boolean>,
  ): Promise<void> {
    const consider = async (file: string) => {
      const text = await this.folder.read(file);
      if (isNewer(text)) return;
      if (await isUnwanted(parseObject(text ?? '') ?? {}, await this.silence(file))) await this.folder.remove(file);
    };
    await Promise.allSettled((await this.folder.list()).map(consider));
  }

  /**
   * Returns true if a newer window has this workspace open. An old window that lost its connection keeps running, but
   * cannot serve the command.
   */
  private async isReplaced(record = ''): Promise<boolean> {
    if (!(Number(parseObject(record)?.started) > this.dependencies.started)) return false;
    return Math.abs(await this.silence(this.file).catch(() => Infinity)) < TAKE_BACK_MS;
  }

  private read(): Promise<string | undefined> {
    return this.folder.read(this.file).catch(() => undefined);
  }

  private async silence(file: string): Promise<number> {
    return this.dependencies.clock.wall() - (await stat(join(this.dependencies.path, file))).mtimeMs;
  }

  /** Runs `work` after all earlier work has finished, and then schedules the next heartbeat. */
  private enqueue(work: () => Promise<unknown>): Promise<void> {
    const done = this.queue.then(async () => {
      if (!this.closed) await work();
    });
    this.queue = done
      .catch(() => undefined)
      .then(() => {
        this.stopBeat?.();
        if (this.closed) return this.close();
        const beat = () => void this.enqueue(() => this.beat()).catch(() => undefined);
        if (this.shown) this.stopBeat = this.dependencies.clock.after(BEAT_MS, beat);
      });
    return done;
  }
}

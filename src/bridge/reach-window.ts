// Reads the windows' records and connects to a window. This code runs in the command's own process, so it may use
// blocking calls.
import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { needsUserError } from '../core/api/command-error.ts';
import { systemClock, type Clock } from '../core/base/clock.ts';
import { errorCode } from '../core/base/failure.ts';
import { WINDOWS } from './places.ts';
import { RECORD_VERSION, type Places, type WindowRecord } from './window-record.ts';

export interface FoundRecord extends WindowRecord {
  name: string;
  /** The time since the window's last heartbeat. */
  silentMs: number;
}

/** The result of connecting to a window. `away` means that the window does not respond now but may be reloading. */
export type Reached = Socket | 'away' | 'closed';

/** Gives the command access to the user's VS Code windows. */
export interface Desktop {
  records(): FoundRecord[];
  /** Connects to a window. One that does not respond is treated as closed once its last heartbeat is `awayMs` old. */
  reach(record: FoundRecord, awayMs: number): Promise<Reached>;
  connectTo(address: string): Promise<Socket | undefined>;
  /** Returns the real path of the current folder, or undefined if the folder has been deleted. */
  here(): string | undefined;
  hasExtension(): boolean;
  clock: Clock;
}

function orElse<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

function readRecord(path: string): FoundRecord | undefined {
  const record = JSON.parse(readFileSync(path, 'utf8')) as WindowRecord;
  if (record.version > RECORD_VERSION) return undefined;
  const isSound = [record.address, ...record.folders].every((each) => typeof each === 'string') && record.accounts;
  if (!isSound) return undefined;
  return { ...record, name: basename(path, '.json'), silentMs: Math.abs(Date.now() - statSync(path).mtimeMs) };
}

/** Reads the records in the folder. Records that are damaged or were written by a newer version are skipped. */
function readRecords(folder: string): FoundRecord[] {
  const files = orElse(() => readdirSync(folder), []).filter((file) => file.endsWith('.json'));
  return files.flatMap((file) => orElse(() => readRecord(join(folder, file)), undefined) ?? []);
}

/** Defines how sockets or named pipes are opened on this computer. */
export interface Sockets {
  isWindows: boolean;
  connect(address: string): Socket;
}

async function openSocket(address: string, sockets: Sockets): Promise<Socket | undefined> {
  const socket = sockets.connect(address);
  const code = await new Promise((resolve) =>
    socket.once('connect', resolve).on('error', (error) => resolve(errorCode(error))),
  );
  if (code === 'EPERM' && sockets.isWindows) {
    const problem =
      'VS Code is running as administrator and this terminal is not, so Windows keeps them apart (EPERM).';
    throw needsUserError(problem, 'Use a terminal inside VS Code, or restart VS Code without "Run as administrator".');
  }
  return code ? undefined : socket;
}

async function connectTo(address: string, sockets: Sockets): Promise<Socket | undefined> {
  // Check the owner, because after a window closes another user could create its folder and listen there.
  const isOurs = !process.getuid || orElse(() => lstatSync(dirname(address)).uid, -1) === process.getuid();
  if (!isOurs) return undefined;
  const socket = await openSocket(address, sockets);
  if (!socket || !sockets.isWindows) return socket;
  // A named pipe has no folder whose owner could be checked, so the window must prove that it has the pipe's key.
  const { hasKeyFor } = await import('./pipe-proof.ts');
  if (await hasKeyFor(address, socket)) return socket;
  socket.destroy();
  return undefined;
}

async function reach(
  { address, pid, silentMs, stopped }: FoundRecord,
  awayMs: number,
  sockets: Sockets,
): Promise<Reached> {
  if (stopped) return 'closed';
  if (silentMs < awayMs) return (await connectTo(address, sockets)) ?? 'away';
  // A window that has sent no heartbeat but is still running may have been suspended while the computer slept.
  const isRunning = orElse(() => process.kill(pid, 0), false);
  return (isRunning && (await connectTo(address, sockets))) || 'closed';
}

export function systemDesktop(
  places: Places,
  folder: () => string,
  sockets: Sockets = { isWindows: WINDOWS, connect },
): Desktop {
  return {
    records: () => readRecords(places.windows),
    reach: (record, awayMs) => reach(record, awayMs, sockets),
    connectTo: (address) => connectTo(address, sockets),
    here: () => orElse(() => realpathSync.native(folder()), undefined),
    hasExtension: () => existsSync(places.extension),
    clock: systemClock,
  };
}

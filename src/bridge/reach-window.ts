// Reads the windows' records and connects to a window. It runs in the command's own process, where blocking is fine.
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
  /** The time since its window's last heartbeat. */
  silentMs: number;
}

/** `away` is a window that does not answer now, but may be reloading. */
export type Reached = Socket | 'away' | 'closed';

/** The user's windows, as the command sees them. */
export interface Desktop {
  records(): FoundRecord[];
  /** A window that does not answer counts as closed once it has been silent for `awayMs`. */
  reach(record: FoundRecord, awayMs: number): Promise<Reached>;
  connectTo(address: string): Promise<Socket | undefined>;
  /** The current folder's real path, unless it has been deleted. */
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

/** Leaves out those that are damaged, or from a newer version. */
function readRecords(folder: string): FoundRecord[] {
  const files = orElse(() => readdirSync(folder), []).filter((file) => file.endsWith('.json'));
  return files.flatMap((file) => orElse(() => readRecord(join(folder, file)), undefined) ?? []);
}

/** How this computer opens a socket or a named pipe. */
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
  // Once a window is gone, another user could make its folder and listen there.
  const isOurs = !process.getuid || orElse(() => lstatSync(dirname(address)).uid, -1) === process.getuid();
  if (!isOurs) return undefined;
  const socket = await openSocket(address, sockets);
  if (!socket || !sockets.isWindows) return socket;
  // A pipe has no folder whose owner could be checked.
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
  // A window that is silent but still runs may only have slept with the computer.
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

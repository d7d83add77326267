// Decides which window answers, and connects to it.
import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { needsUserError } from '../base/command-error.ts';
import { multiplexerIn, type Places, RECORD_VERSION, VARIABLES, type WindowRecord } from './window-record.ts';

/** A reload cannot be told from a close or a crash, so a window counts as away for this long after its last sign. */
const AWAY_MS = 22_000;
const POLL_MS = 150;
const ALLOW = 'run "Applixure: Use in Terminal"';

interface FoundRecord extends WindowRecord {
  name: string;
  silentMs: number;
}

/** Where the command runs. */
export interface Situation {
  places: Places;
  env: NodeJS.ProcessEnv;
  folder: () => string;
  provider?: string;
}

function orElse<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

function readRecords(folder: string): FoundRecord[] {
  const read = (file: string): FoundRecord[] => {
    const path = join(folder, file);
    const record = JSON.parse(readFileSync(path, 'utf8')) as WindowRecord;
    if (record.version > RECORD_VERSION) return [];
    const silentMs = Math.abs(Date.now() - statSync(path).mtimeMs);
    const sound = [record.address, ...record.folders].every((each) => typeof each === 'string') && record.accounts;
    return sound ? [{ ...record, name: file.slice(0, -'.json'.length), silentMs }] : [];
  };
  const files = orElse(() => readdirSync(folder), []).filter((file) => file.endsWith('.json'));
  return files.flatMap((file) => orElse(() => read(file), []));
}

/** Once a window is gone, another user could listen at its address. */
async function open(address: string): Promise<Socket | undefined> {
  if (process.getuid && orElse(() => lstatSync(dirname(address)).uid, -1) !== process.getuid()) return undefined;
  return new Promise((resolve) => {
    const socket = connect(address, () => resolve(socket)).once('error', () => resolve(undefined));
  });
}

/** Undefined for a window that is closed. One that is silent but still runs may have slept with the computer. */
async function reach({ address, pid, silentMs }: FoundRecord): Promise<Socket | 'away' | undefined> {
  if (silentMs < AWAY_MS) return (await open(address)) ?? 'away';
  return orElse(() => process.kill(pid, 0), false) ? open(address) : undefined;
}

/** How deep the window's folder is that holds `folder`, or 0. On Windows, `relative` ignores the letter case. */
function depth({ folders }: FoundRecord, folder: string): number {
  const holds = (root: string) => {
    const path = relative(root, folder);
    return !isAbsolute(path) && path.split(sep)[0] !== '..';
  };
  return Math.max(0, ...folders.filter(holds).map((root) => 1 + root.split(sep).filter(Boolean).length));
}

/** The one answer of windows that are equally near. */
async function among(tied: FoundRecord[], provider?: string): Promise<Socket | 'away' | undefined> {
  const reached = await Promise.all(tied.map(async (window) => ({ window, socket: await reach(window) })));
  const present = reached.filter(({ socket }) => socket);
  const sockets = present.flatMap(({ socket }) => (typeof socket === 'object' ? socket : []));
  const allowing = ({ accounts }: FoundRecord) =>
    provider ? accounts[provider] : Object.entries(accounts).sort().join();
  const agreed = new Set(present.map(({ window }) => allowing(window))).size <= 1;
  for (const spare of sockets.slice(agreed ? 1 : 0)) spare.destroy();
  if (agreed) return sockets[0] ?? present[0]?.socket;
  if (sockets.length < present.length) return 'away';
  const names = present.map(({ window }) => window.workspace).join(' and ');
  const fix = 'Use a terminal of the window that you mean, or run "Applixure: Stop Use in Terminal" in the other.';
  throw needsUserError(`The windows ${names} both hold this folder, and allow different accounts. ${fix}`);
}

async function ownWindow(own: FoundRecord | undefined, env: NodeJS.ProcessEnv): Promise<Socket | 'away'> {
  const address = env[VARIABLES.socket];
  const socket = own ? await reach(own) : address && (await open(address));
  if (socket) return socket;
  throw needsUserError(
    own
      ? 'The VS Code window of this terminal is closed. Open its workspace in VS Code, or use a new terminal.'
      : `No account is allowed in the workspace of this terminal. In its VS Code window, sign in and ${ALLOW}.`,
  );
}

async function look({ places, env, folder, provider }: Situation): Promise<Socket | 'away'> {
  const records = readRecords(places.windows);
  const [name, address] = [env[VARIABLES.workspace], env[VARIABLES.socket]];
  const own = records.find((each) => (name ? each.name === name : each.address === address));
  // tmux and screen hand the variables of the terminal that started them to every later session.
  const secondHand = ![env[VARIABLES.multiplexer], ''].includes(multiplexerIn(env));
  if ((name || address) && !secondHand) return ownWindow(own, env);

  const here = orElse(() => realpathSync.native(folder()), undefined);
  const depths = records.map((each) => (here ? depth(each, here) : 0));
  for (const deepest of [...new Set(depths)].filter(Boolean).sort((a, b) => b - a)) {
    const found = await among(
      records.filter((_, at) => depths[at] === deepest),
      provider,
    );
    if (found) return found;
  }
  if (name || address) {
    const others = await Promise.all(records.filter((each) => each !== own).map(reach));
    for (const other of others) if (typeof other === 'object') other.destroy();
    if (!others.some(Boolean)) return ownWindow(own, env);
    if (!others.some((other) => typeof other === 'object')) return 'away';
  }
  throw needsUserError(noWindow(places, depths.some(Boolean)));
}

function noWindow({ extension }: Places, wasAllowed: boolean): string {
  if (!existsSync(extension)) {
    return 'The extension Applixure Account has been updated or removed. Open this folder in VS Code with the extension installed, or delete this command.';
  }
  return wasAllowed
    ? 'The VS Code window that allowed this folder is closed. Open it again.'
    : `No open VS Code window has allowed this folder. Change to an allowed folder, or open this one in VS Code and ${ALLOW}.`;
}

/** Waits for a window that is reloading. Throws a commandError if none will answer. */
export async function findWindow(situation: Situation): Promise<Socket> {
  for (let waited = 0; waited < 1.5 * AWAY_MS; waited += POLL_MS) {
    const found = await look(situation);
    if (found !== 'away') return found;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  throw needsUserError('The VS Code window is open but cannot be reached. Reload it, then try again.');
}

// Decides which window answers the command.
import { existsSync, realpathSync } from 'node:fs';
import type { Socket } from 'node:net';
import { isAbsolute, relative, sep } from 'node:path';
import { sleep, systemClock } from '../base/clock.ts';
import { needsUserError } from '../base/command-error.ts';
import { AWAY_MS, connectTo, type FoundRecord, orElse, reach, type Reached, readRecords } from './reach-window.ts';
import { multiplexerIn, type Places, VARIABLES } from './window-record.ts';

const POLL_MS = 150;
const ALLOW = 'run "Applixure: Use in Terminal"';

/** Where the command runs. */
export interface Situation {
  places: Places;
  env: NodeJS.ProcessEnv;
  folder: () => string;
  provider?: string;
}

const isSocket = (reached: Reached): reached is Socket => typeof reached === 'object';

/** How deep the window's folder is that holds `folder`, or 0. On Windows, `relative` ignores the letter case. */
function depthOf({ folders }: FoundRecord, folder: string): number {
  const holds = (root: string) => {
    const path = relative(root, folder);
    return !isAbsolute(path) && path.split(sep)[0] !== '..';
  };
  return Math.max(0, ...folders.filter(holds).map((root) => 1 + root.split(sep).filter(Boolean).length));
}

/** The windows that hold a folder, in groups of equal depth, deepest first. */
function groupsAround(folder: string, records: FoundRecord[]): FoundRecord[][] {
  const depths = new Set(records.map((record) => depthOf(record, folder)));
  depths.delete(0);
  const deepestFirst = [...depths].sort((a, b) => b - a);
  return deepestFirst.map((depth) => records.filter((record) => depthOf(record, folder) === depth));
}

/** Picks among windows whose folders match equally. Throws if they allow different accounts. */
async function pickAmong(tied: FoundRecord[], provider?: string): Promise<Reached> {
  const all = await Promise.all(tied.map(async (record) => ({ record, reached: await reach(record) })));
  const open = all.filter(({ reached }) => reached !== 'closed');
  const sockets = open.map(({ reached }) => reached).filter(isSocket);
  const allowedIn = ({ accounts }: FoundRecord) =>
    provider ? accounts[provider] : Object.entries(accounts).sort().join();
  const agree = new Set(open.map(({ record }) => allowedIn(record))).size <= 1;
  const chosen = agree ? sockets[0] : undefined;
  for (const socket of sockets) if (socket !== chosen) socket.destroy();
  if (chosen) return chosen;
  if (!open.length) return 'closed';
  if (sockets.length < open.length) return 'away';
  const names = open.map(({ record }) => record.workspace).join(' and ');
  const fix = 'Use a terminal of the window that you mean, or run "Applixure: Stop Use in Terminal" in the other.';
  throw needsUserError(`The windows ${names} both hold this folder, and allow different accounts. ${fix}`);
}

/** The window that a terminal belongs to. It has no record if it allows nothing, or could not write one. */
async function terminalsWindow(record: FoundRecord | undefined, address?: string): Promise<Socket | 'away'> {
  if (record) {
    const reached = await reach(record);
    if (reached !== 'closed') return reached;
    const fix = 'Open its workspace in VS Code, or use a new terminal.';
    throw needsUserError(`The VS Code window of this terminal is closed. ${fix}`);
  }
  const socket = address && (await connectTo(address));
  if (socket) return socket;
  throw needsUserError(
    `No account is allowed in the workspace of this terminal. In its VS Code window, sign in and ${ALLOW}.`,
  );
}

function noWindow({ extension }: Places, wasAllowed: boolean): Error {
  if (!existsSync(extension)) {
    const fix = 'Open this folder in VS Code with the extension installed, or delete this command.';
    return needsUserError(`The extension Applixure Account has been updated or removed. ${fix}`);
  }
  if (wasAllowed) return needsUserError('The VS Code window that allowed this folder is closed. Open it again.');
  const fix = `Change to an allowed folder, or open this one in VS Code and ${ALLOW}.`;
  return needsUserError(`No open VS Code window has allowed this folder. ${fix}`);
}

async function lookOnce({ places, env, folder, provider }: Situation): Promise<Socket | 'away'> {
  const records = readRecords(places.windows);
  const name = env[VARIABLES.workspace];
  const address = env[VARIABLES.socket];
  const own = records.find((record) => (name ? record.name === name : record.address === address));
  const hasVariables = !!(name || address);
  // tmux and screen hand the variables of the terminal that started them to every later session.
  const multiplexer = multiplexerIn(env);
  const areInherited = multiplexer !== '' && multiplexer !== env[VARIABLES.multiplexer];
  if (hasVariables && !areInherited) return terminalsWindow(own, address);

  const here = orElse(() => realpathSync.native(folder()), undefined);
  const groups = here ? groupsAround(here, records) : [];
  for (const group of groups) {
    const reached = await pickAmong(group, provider);
    if (reached !== 'closed') return reached;
  }

  // Inherited variables count only if no other window could be meant.
  if (hasVariables) {
    const others = await Promise.all(records.filter((record) => record !== own).map(reach));
    for (const socket of others.filter(isSocket)) socket.destroy();
    if (others.every((other) => other === 'closed')) return terminalsWindow(own, address);
    if (!others.some(isSocket)) return 'away';
  }
  throw noWindow(places, groups.length > 0);
}

/** Waits for a window that is reloading. Throws a `CommandError` if none will answer. */
export async function findWindow(situation: Situation): Promise<Socket> {
  for (let waited = 0; waited < 1.5 * AWAY_MS; waited += POLL_MS) {
    const found = await lookOnce(situation);
    if (found !== 'away') return found;
    await sleep(systemClock, POLL_MS);
  }
  throw needsUserError('The VS Code window is open but cannot be reached. Reload it, then try again.');
}

// Decides which VS Code window serves the command.
import type { Socket } from 'node:net';
import { isAbsolute, relative, sep } from 'node:path';
import { needsUserError } from '../core/api/command-error.ts';
import { sleep } from '../core/base/clock.ts';
import type { AccountChoice, PinnedAccount } from './backend/backend.ts';
import type { Connection } from './client.ts';
import type { Desktop, FoundRecord, Reached } from './reach-window.ts';
import { accountsIn, multiplexerIn, VARIABLES } from './window-record.ts';

/**
 * The command waits for a window whose last heartbeat is at most this old, because a reload looks the same as a close
 * or a crash.
 */
const RECENT_MS = 22_000;
/** The command stops waiting when the last heartbeat is this old. A reload can take that long on a busy computer. */
const SLOWEST_RELOAD_MS = 60_000;
/** The longest wait for a window that keeps sending heartbeats but does not accept a connection. */
const GIVE_UP_MS = SLOWEST_RELOAD_MS + 5_000;
const POLL_MS = 150;
/** After this delay the user is told about the wait, because a longer silence would look like a hang. */
const NOTE_MS = 3_000;
const ALLOW = 'run "Applixure: Use in Terminal"';

/** Describes where the command runs and which account it asks for. */
export interface Situation {
  desktop: Desktop;
  env: NodeJS.ProcessEnv;
  choice: AccountChoice;
  /** Tells the user why the command is waiting. */
  note?: (text: string) => Promise<void>;
}

/** The inputs of one attempt to find a window. */
interface Search extends Situation {
  /** A window whose last heartbeat is older than this is treated as closed. */
  awayMs: number;
}

/** A window that accepted the connection. */
interface Found {
  socket: Socket;
  record?: FoundRecord;
}

const isSocket = (reached: Reached): reached is Socket => typeof reached === 'object';

/** Returns true if the record is for a single folder and not for a multi-root workspace. */
const isByItself = ({ folders }: FoundRecord) => folders.length === 1;

/**
 * Returns the depth of the window's folder that contains `folder`, or 0 if none does. On Windows, `relative` ignores
 * letter case.
 */
function depthOf({ folders }: FoundRecord, folder: string): number {
  const holds = (root: string) => {
    const path = relative(root, folder);
    return !isAbsolute(path) && path.split(sep)[0] !== '..';
  };
  return Math.max(0, ...folders.filter(holds).map((root) => 1 + root.split(sep).filter(Boolean).length));
}

/** Returns the windows whose folders contain `folder`. They are grouped by the depth of the match, deepest first. */
function groupsAround(folder: string, records: FoundRecord[]): FoundRecord[][] {
  const depths = new Set(records.map((record) => depthOf(record, folder)));
  depths.delete(0);
  const deepestFirst = [...depths].sort((a, b) => b - a);
  return deepestFirst.map((depth) => records.filter((record) => depthOf(record, folder) === depth));
}

/**
 * Returns the accounts of the requested provider that these windows allow, or last allowed. Each account is listed
 * once.
 */
function pinsOf(records: FoundRecord[], { provider }: AccountChoice): PinnedAccount[] {
  const accounts = records
    .flatMap(accountsIn)
    .filter(({ providerId }) => provider === undefined || providerId === provider);
  const ids = [...new Set(accounts.map(({ accountId }) => accountId))].sort();
  return ids.map((accountId) => ({
    accountId,
    readOnly: accounts.some((each) => each.accountId === accountId && each.readOnly),
  }));
}

/** Picks one of several windows whose folders match equally well. Throws if the windows allow different accounts. */
async function pickAmong(tied: FoundRecord[], { desktop, choice, awayMs }: Search): Promise<Found | 'away' | 'closed'> {
  const all = await Promise.all(tied.map(async (record) => ({ record, reached: await desktop.reach(record, awayMs) })));
  const open = all.filter(({ reached }) => reached !== 'closed');
  const agree = new Set(open.map(({ record }) => JSON.stringify(pinsOf([record], choice)))).size <= 1;
  const answering = open.flatMap(({ record, reached }) => (isSocket(reached) ? { record, socket: reached } : []));
  const chosen = agree ? (answering.find(({ record }) => isByItself(record)) ?? answering[0]) : undefined;
  for (const { socket } of answering) if (socket !== chosen?.socket) socket.destroy();
  if (chosen) return chosen;
  if (!open.length) return 'closed';
  if (answering.length < open.length) return 'away';
  const names = open.map(({ record }) => record.workspace).join(' and ');
  const fix =
    'Use a terminal inside the window that you want, or run "Applixure: Stop Use in Terminal" in the other window.';
  throw needsUserError(`The windows ${names} both contain this folder, and allow different accounts. ${fix}`);
}

/**
 * Finds the window that the terminal belongs to. That window has no record if it never allowed an account or could not
 * write the file.
 */
async function terminalsWindow(
  record: FoundRecord | undefined,
  { desktop, env, awayMs }: Search,
): Promise<Socket | 'away'> {
  if (record && !record.stopped) {
    const reached = await desktop.reach(record, awayMs);
    if (reached !== 'closed') return reached;
    const fix = 'Open its workspace in VS Code, or use a new terminal.';
    throw needsUserError(`The VS Code window of this terminal is closed. ${fix}`);
  }
  const address = env[VARIABLES.socket];
  const socket = address && (await desktop.connectTo(address));
  if (socket) return socket;
  throw needsUserError(
    `No account is allowed in the workspace of this terminal. In its VS Code window, sign in and ${ALLOW}.`,
  );
}

function noWindow(desktop: Desktop, nearest: FoundRecord[]): Error {
  if (!desktop.hasExtension()) {
    const fix = 'Open this folder in VS Code with the extension installed, or delete this command.';
    return needsUserError(`The extension Applixure Account has been updated or removed. ${fix}`);
  }
  if (nearest.some(({ stopped }) => !stopped)) {
    return needsUserError('The VS Code window that allowed this folder is closed. Open it again.');
  }
  const fix = `Change to an allowed folder, or open this one in VS Code and ${ALLOW}.`;
  return needsUserError(`No open VS Code window has allowed this folder. ${fix}`);
}

/**
 * Connects to a window other than the folder's own. That window may use only an account that the call names, or the
 * account that the folder's own window would have used.
 */
function substituteWindow(socket: Socket, owners: FoundRecord[], choice: AccountChoice): Connection {
  const pins = pinsOf(owners, choice);
  const readOnlyIds = pins.filter(({ readOnly }) => readOnly).map(({ accountId }) => accountId);
  if (choice.account !== undefined) return { socket, readOnlyIds };
  if (pins.length === 1) return { socket, pin: pins[0] };
  socket.destroy();
  const problem = 'The VS Code window that allowed this folder is closed, or has stopped use in the terminal.';
  throw needsUserError(`${problem} Open it and ${ALLOW}, or name an account of another window with --account.`);
}

/** Uses the window named by variables inherited through tmux or screen, but only if no other window could be meant. */
async function inheritedWindow(own: FoundRecord | undefined, others: FoundRecord[], search: Search): Promise<Reached> {
  const reached = await Promise.all(others.map((record) => search.desktop.reach(record, search.awayMs)));
  for (const socket of reached.filter(isSocket)) socket.destroy();
  if (reached.some(isSocket)) return 'closed';
  return reached.includes('away') ? 'away' : terminalsWindow(own, search);
}

/**
 * Finds the open window with the deepest folder around the current folder. Otherwise, it tries the window named by
 * variables inherited through tmux or screen.
 */
async function windowAround(
  groups: FoundRecord[][],
  inherited: () => Promise<Reached>,
  search: Search,
): Promise<Found | 'away' | 'closed'> {
  for (const group of groups) {
    const found = await pickAmong(group, search);
    if (found !== 'closed') return found;
  }
  const reached = await inherited();
  return isSocket(reached) ? { socket: reached } : reached;
}

async function searchOnce(search: Search): Promise<Connection | 'away'> {
  const { desktop, env, choice } = search;
  const records = desktop.records();
  const name = env[VARIABLES.workspace];
  const address = env[VARIABLES.socket];
  const terminals = records.find((record) => record.name === name);
  const hasVariables = !!(name || address);
  // tmux and screen pass the variables of the terminal that started them to every later session.
  const multiplexer = multiplexerIn(env);
  const areInherited = multiplexer !== '' && multiplexer !== env[VARIABLES.multiplexer];
  if (hasVariables && !areInherited) {
    const socket = await terminalsWindow(terminals, search);
    return socket === 'away' ? socket : { socket };
  }

  const here = desktop.here();
  const groups = here ? groupsAround(here, records) : [];
  const others = records.filter((record) => record !== terminals);
  const inherited = async () => (hasVariables ? inheritedWindow(terminals, others, search) : 'closed');
  const found = await windowAround(groups, inherited, search);
  const [nearest = []] = groups;
  if (found === 'closed') throw noWindow(desktop, nearest);
  if (found === 'away') return found;

  const owners = nearest.some(isByItself) ? nearest.filter(isByItself) : nearest;
  const isOwner = !owners.length || owners.some((record) => record === found.record);
  return isOwner ? { socket: found.socket } : substituteWindow(found.socket, owners, choice);
}

/**
 * Finds the window for this command, and waits for it if it is reloading. Throws a `CommandError` if no window can
 * serve the command.
 */
export async function findWindow(situation: Situation): Promise<Connection> {
  const { clock } = situation.desktop;
  const began = clock.steady();
  let hasNoted = false;
  for (;;) {
    const waited = clock.steady() - began;
    // The limit grows as time passes, so that a window that was recent when the call started is still waited for.
    const awayMs = Math.min(RECENT_MS + waited, SLOWEST_RELOAD_MS);
    const found = await searchOnce({ ...situation, awayMs });
    if (found !== 'away') return found;
    if (waited >= GIVE_UP_MS)
      throw needsUserError('The VS Code window is open but cannot be reached. Reload it, then try again.');
    if (waited >= NOTE_MS && !hasNoted) {
      hasNoted = true;
      await situation.note?.('Waiting up to a minute for the VS Code window, which is reloading or was just closed.');
    }
    await sleep(clock, POLL_MS);
  }
}

// Decides which window answers the command.
import type { Socket } from 'node:net';
import { isAbsolute, relative, sep } from 'node:path';
import { needsUserError } from '../core/api/command-error.ts';
import { sleep } from '../core/base/clock.ts';
import type { AccountChoice, PinnedAccount } from './backend/backend.ts';
import type { Connection } from './client.ts';
import type { Desktop, FoundRecord, Reached } from './reach-window.ts';
import { accountsIn, multiplexerIn, VARIABLES } from './window-record.ts';

/** A reload cannot be told from a close or a crash. So the command starts to wait for a window seen this recently. */
const RECENT_MS = 22_000;
/** It then waits until the window has been silent this long, as a busy computer can need that for a reload. */
const SLOWEST_RELOAD_MS = 60_000;
/** For a window that keeps its record fresh and still does not answer. */
const GIVE_UP_MS = SLOWEST_RELOAD_MS + 5_000;
const POLL_MS = 150;
/** A wait that is longer than this would look like a hang. */
const NOTE_MS = 3_000;
const ALLOW = 'run "Applixure: Use in Terminal"';

/** Where the command runs, and what it asks for. */
export interface Situation {
  desktop: Desktop;
  env: NodeJS.ProcessEnv;
  choice: AccountChoice;
  /** Tells the user why nothing is happening. */
  note?: (text: string) => Promise<void>;
}

/** One look for a window. */
interface Search extends Situation {
  /** A window that has been silent for longer counts as closed. */
  awayMs: number;
}

/** A window that answers. */
interface Found {
  socket: Socket;
  record?: FoundRecord;
}

const isSocket = (reached: Reached): reached is Socket => typeof reached === 'object';

/** A folder that was allowed by itself, and not as one of several in a workspace. */
const isByItself = ({ folders }: FoundRecord) => folders.length === 1;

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

/** What these windows allow, or allowed last, of the provider that the call names. Each account comes once. */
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

/** Picks among windows whose folders match equally. Throws if they allow different accounts. */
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
  const fix = 'Use a terminal of the window that you mean, or run "Applixure: Stop Use in Terminal" in the other.';
  throw needsUserError(`The windows ${names} both hold this folder, and allow different accounts. ${fix}`);
}

/** The window that a terminal belongs to. It has no record if it never allowed an account, or could not write one. */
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

/** A window other than the folder's own answers only for an account that the call names, or that it would have had. */
function substituteWindow(socket: Socket, owners: FoundRecord[], choice: AccountChoice): Connection {
  const pins = pinsOf(owners, choice);
  const readOnlyIds = pins.filter(({ readOnly }) => readOnly).map(({ accountId }) => accountId);
  if (choice.account !== undefined) return { socket, readOnlyIds };
  if (pins.length === 1) return { socket, pin: pins[0] };
  socket.destroy();
  const problem = 'The VS Code window that allowed this folder is closed, or has stopped use in the terminal.';
  throw needsUserError(`${problem} Open it and ${ALLOW}, or name an account of another window with --account.`);
}

/** Variables that tmux or screen passed on count only if no other window could be meant. */
async function inheritedWindow(own: FoundRecord | undefined, others: FoundRecord[], search: Search): Promise<Reached> {
  const reached = await Promise.all(others.map((record) => search.desktop.reach(record, search.awayMs)));
  for (const socket of reached.filter(isSocket)) socket.destroy();
  if (reached.some(isSocket)) return 'closed';
  return reached.includes('away') ? 'away' : terminalsWindow(own, search);
}

/** The open window whose folder is deepest, or else the one whose variables tmux or screen passed on. */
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
  // tmux and screen hand the variables of the terminal that started them to every later session.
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

/** Waits for a window that is reloading. Throws a `CommandError` if none will answer. */
export async function findWindow(situation: Situation): Promise<Connection> {
  const { clock } = situation.desktop;
  const began = clock.steady();
  let hasNoted = false;
  for (;;) {
    const waited = clock.steady() - began;
    // The limit grows with the wait, so a window that was recent when the call began stays worth waiting for.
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

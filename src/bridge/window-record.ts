// How the command finds a window: by a terminal's variables, or by the records that allowed windows keep.

/** VS Code removes variables that start with VSCODE_ when it starts a terminal, so no other window inherits these. */
export const VARIABLES = {
  /** In the terminals of every window: the name of its workspace's record. */
  workspace: 'VSCODE_APPLIXURE_WORKSPACE',
  /** The window's socket, for when it could not write a record. */
  socket: 'VSCODE_APPLIXURE_SOCKET',
  /** The tmux or screen that VS Code itself was started in, which every one of its terminals inherits. */
  multiplexer: 'VSCODE_APPLIXURE_MULTIPLEXER',
} as const;

export function multiplexerIn({ TMUX = '', STY = '' }: NodeJS.ProcessEnv): string {
  return TMUX + STY;
}

/** A record with a higher version is neither used nor changed. */
export const RECORD_VERSION = 1;

/** The file `<name>.json`. It holds no secret, and its window touches it every few seconds while it is open. */
export interface WindowRecord {
  version: number;
  address: string;
  pid: number;
  /** When that process started, which orders the windows of one workspace. */
  started: number;
  /** For messages. */
  workspace: string;
  /** Real paths. */
  folders: string[];
  /** By provider id: the ids of the allowed accounts, sorted and joined by commas. */
  accounts: Record<string, string>;
  /** The ids of those that are allowed read-only. */
  readOnly?: string[];
  /** The window allows nothing any more. `accounts` says what it allowed last. */
  stopped?: boolean;
}

export interface RecordedAccount {
  providerId: string;
  accountId: string;
  readOnly: boolean;
}

export function toRecordFields(allowed: readonly RecordedAccount[]): Pick<WindowRecord, 'accounts' | 'readOnly'> {
  const idsOf = (accounts: readonly RecordedAccount[]) => accounts.map(({ accountId }) => accountId).sort();
  const accounts: Record<string, string> = {};
  for (const { providerId } of allowed) {
    accounts[providerId] = idsOf(allowed.filter((each) => each.providerId === providerId)).join();
  }
  return { accounts, readOnly: idsOf(allowed.filter(({ readOnly }) => readOnly)) };
}

export function accountsIn({ accounts, readOnly = [] }: WindowRecord): RecordedAccount[] {
  return Object.entries(accounts).flatMap(([providerId, ids]) =>
    String(ids)
      .split(',')
      .map((accountId) => ({ providerId, accountId, readOnly: readOnly.includes(accountId) })),
  );
}

/** The file `places.json` beside the program, so that it depends on no variable. */
export interface Places {
  /** The folder of the records. */
  windows: string;
  extension: string;
}

// Defines the two ways in which the command finds a window: the terminal's environment variables, and the record file
// that each window with an allowed account keeps.

/**
 * The names start with VSCODE_ because VS Code removes such variables when it starts a terminal, so other windows do
 * not inherit them.
 */
export const VARIABLES = {
  /** The name of the workspace's record. It is set in the terminals of every window. */
  workspace: 'VSCODE_APPLIXURE_WORKSPACE',
  /** The path of the window's socket. It is used when the window could not write a record. */
  socket: 'VSCODE_APPLIXURE_SOCKET',
  /**
   * Identifies the tmux or screen session that VS Code itself was started in. All of its terminals inherit that
   * session's variables.
   */
  multiplexer: 'VSCODE_APPLIXURE_MULTIPLEXER',
} as const;

export function multiplexerIn({ TMUX = '', STY = '' }: NodeJS.ProcessEnv): string {
  return TMUX + STY;
}

/** A record with a higher version than this is neither used nor changed. */
export const RECORD_VERSION = 1;

/**
 * The content of the file `<name>.json`, which contains no secret. The window updates the file's modification time
 * every few seconds while it is open.
 */
export interface WindowRecord {
  version: number;
  address: string;
  pid: number;
  /** The time at which the window's process started. It shows which window of a workspace is the newest. */
  started: number;
  /** The workspace's name, for use in messages. */
  workspace: string;
  /** The real paths of the workspace's folders. */
  folders: string[];
  /** Maps each provider id to the ids of its allowed accounts, sorted and joined by commas. */
  accounts: Record<string, string>;
  /** The ids of the accounts that are allowed as read-only. */
  readOnly?: string[];
  /** True if the window no longer allows any account. `accounts` then lists the accounts that it last allowed. */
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

/**
 * The content of `places.json`. The file is stored next to the program, so that the command does not depend on any
 * environment variable.
 */
export interface Places {
  /** The folder that contains the window records. */
  windows: string;
  extension: string;
}

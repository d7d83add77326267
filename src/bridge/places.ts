// Where the command's things are.
import { homedir, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';

export const WINDOWS = process.platform === 'win32';
/** The limit on a Unix socket's path is 104 bytes on macOS. */
const MAX_PATH_BYTES = 100;

/** A job can leave HOME empty, which would put our files into its current folder. */
function homeFolder(): string {
  return homedir() || userInfo().homedir;
}

/** Shared by every VS Code of the user. It follows no XDG variable: those differ between the programs that start one. */
function userFolder(onWindows: string, elsewhere: string): string {
  if (!WINDOWS) return join(homeFolder(), elsewhere);
  return join(process.env.LOCALAPPDATA || join(homeFolder(), 'AppData', 'Local'), 'Applixure Account', onWindows);
}

export const recordsFolder = (): string => userFolder('windows', '.local/state/applixure/windows');
export const tokensFolder = (): string => userFolder('tokens', '.local/state/applixure/tokens');
export const cacheFolder = (): string => userFolder('compile-cache', '.local/state/applixure/compile-cache');
export const installFolder = (): string => userFolder('bin', '.local/bin');

/** A named pipe, to which Windows lets only its owner and administrators write, or a socket in a private folder. */
export function socketAddress(id: string): string {
  if (WINDOWS) return `\\\\.\\pipe\\applixure-${id}`;
  const under = (folder: string) => join(folder, `applixure-${id.slice(0, 20)}`, 'socket');
  return under(Buffer.byteLength(under(tmpdir())) > MAX_PATH_BYTES ? '/tmp' : tmpdir());
}

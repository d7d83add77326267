// Defines the locations of the command's folders and sockets.
import { homedir, tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';

export const WINDOWS = process.platform === 'win32';
/** macOS limits the path of a Unix socket to 104 bytes. */
const MAX_PATH_BYTES = 100;

/**
 * Returns the user's home folder. A job can run with an empty HOME, which would otherwise put our files in its current
 * folder.
 */
function homeFolder(): string {
  return homedir() || userInfo().homedir;
}

/**
 * Returns a folder that all of the user's VS Code installations share. XDG variables are ignored, because their values
 * depend on the program that started VS Code.
 */
function userFolder(onWindows: string, elsewhere: string): string {
  if (!WINDOWS) return join(homeFolder(), elsewhere);
  return join(process.env.LOCALAPPDATA || join(homeFolder(), 'AppData', 'Local'), 'Applixure Account', onWindows);
}

export const recordsFolder = (): string => userFolder('windows', '.local/state/applixure/windows');
export const tokensFolder = (): string => userFolder('tokens', '.local/state/applixure/tokens');
export const cacheFolder = (): string => userFolder('compile-cache', '.local/state/applixure/compile-cache');
export const installFolder = (): string => userFolder('bin', '.local/bin');

/**
 * Returns the path of a socket in a private folder or, on Windows, of a named pipe that only its owner and
 * administrators can write to.
 */
export function socketAddress(id: string): string {
  if (WINDOWS) return `\\\\.\\pipe\\applixure-${id}`;
  const under = (folder: string) => join(folder, `applixure-${id.slice(0, 20)}`, 'socket');
  return under(Buffer.byteLength(under(tmpdir())) > MAX_PATH_BYTES ? '/tmp' : tmpdir());
}

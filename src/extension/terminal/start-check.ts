// Checks that applixure.exe can start. Smart App Control and AppLocker can block it, which only shows when it is
// started.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Clock } from '../../core/base/clock.ts';
import { errorCode, Failure } from '../../core/base/failure.ts';
import { retryWhileHeld } from '../../core/store/folder.ts';

/** Runs a program. Rejects with the system's error if the program cannot be started. */
export type StartProgram = (path: string) => Promise<unknown>;

export async function startWithVersionFlag(path: string): Promise<void> {
  const child = spawn(path, ['--version'], { stdio: 'ignore', windowsHide: true, timeout: 10_000 });
  // Windows cannot delete a program while it is running, so the check waits for the exit.
  await once(child, 'exit');
}

export async function requireStartable(path: string, start: StartProgram, clock: Clock): Promise<void> {
  try {
    // A virus scanner can hold a new program for a moment.
    await retryWhileHeld(clock, () => start(path));
  } catch (error) {
    throw new Failure(
      'blocked',
      `Windows blocked applixure.exe, as Smart App Control or AppLocker can do (${errorCode(error)}).`,
      `Ask an administrator to allow it, or install the npm package instead. The file is ${path}.`,
    );
  }
}

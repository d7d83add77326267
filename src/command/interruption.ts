// Handles Ctrl-C and the other signals that end the command.
import { connect } from 'node:net';
import { constants } from 'node:os';

const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM'] as const;

let caughtSignal: NodeJS.Signals | undefined;

/**
 * Calls `listener` instead of ending the process, until the returned function is called. Call `dieIfInterrupted` when
 * the work is done.
 */
export function catchInterruptions(listener: () => void): () => void {
  const onSignal = (signal: NodeJS.Signals) => {
    caughtSignal = signal;
    listener();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return () => SIGNALS.forEach((signal) => process.off(signal, onSignal));
}

/**
 * Raises the caught signal again, because a shell stops its loop only if the command is killed by the signal. On
 * Windows, only the exit code is set.
 */
export function dieIfInterrupted(): void {
  if (!caughtSignal) return;
  if (process.platform === 'win32') process.exit(128 + constants.signals[caughtSignal]);
  process.kill(process.pid, caughtSignal);
}

/**
 * Lets `lastWork` finish before a signal ends the command. A second signal ends it immediately. Calling the returned
 * function undoes this.
 */
export function beforeInterruption(lastWork: () => Promise<void>): () => void {
  const cancel = catchInterruptions(() => {
    cancel();
    void lastWork().finally(dieIfInterrupted);
  });
  return cancel;
}

/**
 * Receives Ctrl-C from applixure.exe, because Code.exe cannot get it directly. The launcher writes to this pipe for the
 * first Ctrl-C, and closes the pipe for the second.
 */
export function followLauncher(pipe: string): void {
  const interrupt = () => {
    const isHandled = process.emit('SIGINT', 'SIGINT');
    if (!isHandled) process.exit(128 + constants.signals.SIGINT);
  };
  // The pipe also closes when applixure.exe is killed.
  const lifeline = connect(pipe, () => lifeline.once('close', interrupt));
  lifeline.on('error', (error: NodeJS.ErrnoException) => error.code === 'ENOENT' && interrupt());
  lifeline.on('data', interrupt).unref();
}

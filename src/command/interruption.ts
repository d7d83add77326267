import { connect } from 'node:net';
import { constants } from 'node:os';

const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM'] as const;

/** Lets `lastWork` finish before Ctrl-C or a kill ends the command. A second one ends it at once. The result cancels this. */
export function beforeInterruption(lastWork: () => Promise<void>): () => void {
  const cancel = () => SIGNALS.forEach((signal) => process.off(signal, interrupted));
  const die = (signal: NodeJS.Signals) => {
    // A shell stops its loop only if the command dies of the signal. Windows has no such way to die.
    if (process.platform === 'win32') process.exit(128 + constants.signals[signal]);
    process.kill(process.pid, signal);
  };
  const interrupted = (signal: NodeJS.Signals) => {
    cancel();
    void lastWork().finally(() => die(signal));
  };
  SIGNALS.forEach((signal) => process.on(signal, interrupted));
  return cancel;
}

/** applixure.exe closes this pipe for Ctrl-C, which cannot reach Code.exe. It also closes when that program is killed. */
export function followLauncher(pipe: string): void {
  const interrupt = () => {
    const isHandled = process.emit('SIGINT', 'SIGINT');
    if (!isHandled) process.exit(128 + constants.signals.SIGINT);
  };
  const lifeline = connect(pipe, () => lifeline.once('close', interrupt));
  lifeline.on('error', (error: NodeJS.ErrnoException) => error.code === 'ENOENT' && interrupt());
  lifeline.resume().unref();
}

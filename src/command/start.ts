// Runs the `applixure` command with this process's arguments and standard streams.
import type { Backend } from '../bridge/backend/backend.ts';
import { systemClock } from '../core/base/clock.ts';
import { wantsKey } from './environment.ts';
import { catchInterruptions, dieIfInterrupted, followLauncher } from './interruption.ts';
import { lazyOutput, openOutput, printLine } from './output/output.ts';
import { run } from './run.ts';

const { env, argv } = process;
// This variable does not disable our own certificate check, so Node's warning about it would be misleading.
delete env.NODE_TLS_REJECT_UNAUTHORIZED;
const err = lazyOutput(() => openOutput(2, env));

/** Loads only the backend that is needed, because each one uses Node modules that the other does not. */
async function openBackend(): Promise<Backend> {
  if (!wantsKey(env)) return (await import('./window-backend.ts')).windowBackend(env, err);
  return (await import('./keys/key-accounts.ts')).keyBackend({ env, warn: (text) => printLine(err, text) });
}

/**
 * Sets the exit code. `process.exit` is used only if the process does not end by itself, because on Windows it can
 * crash Node while a connection is closing.
 */
function finish(exitCode: number): void {
  dieIfInterrupted();
  process.exitCode = exitCode;
  setTimeout(() => process.exit(), 100).unref();
}

if (env.APPLIXURE_LAUNCHER_PIPE) followLauncher(env.APPLIXURE_LAUNCHER_PIPE);
const io = {
  openBackend,
  env,
  input: () => process.stdin,
  out: openOutput(1, env),
  err,
  clock: systemClock,
  catchInterruptions,
};
void run(argv.slice(2), io).then(finish);

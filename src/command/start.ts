// The `applixure` command in this process, with its arguments and standard streams.
import type { Backend } from '../bridge/backend/backend.ts';
import { systemClock } from '../core/base/clock.ts';
import { wantsKey } from './environment.ts';
import { catchInterruptions, dieIfInterrupted, followLauncher } from './interruption.ts';
import { lazyOutput, openOutput, printLine } from './output/output.ts';
import { run } from './run.ts';

const { env, argv } = process;
// It turns no check of ours off, so Node's warning about it would be wrong.
delete env.NODE_TLS_REJECT_UNAUTHORIZED;
const err = lazyOutput(() => openOutput(2, env));

/** Each of the two loads modules of Node's that the other does not need. */
async function openBackend(): Promise<Backend> {
  if (!wantsKey(env)) return (await import('./window-backend.ts')).windowBackend(env, err);
  return (await import('./keys/key-accounts.ts')).keyBackend({ env, warn: (text) => printLine(err, text) });
}

/** On Windows, `process.exit` can crash Node while a connection is closing. So it is only for what never ends by itself. */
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

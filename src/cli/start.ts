// Runs the command in this process, with its arguments and standard streams.
import type { Backend } from '../ipc/backend.ts';
import { MESSAGE_FILE_VARIABLE } from '../ipc/window-record.ts';
import { openErrorOutput, openOutput } from './output.ts';
import { run } from './run.ts';

/** The backend is created at the first request, so that --help works whatever the environment holds. */
export function start(createBackend: () => Backend): void {
  const { env, argv } = process;
  const backend: Backend = {
    token: (choice, options) => createBackend().token(choice, options),
    status: (choice) => createBackend().status(choice),
    api: (choice, call) => createBackend().api(choice, call),
  };
  const io = {
    backend,
    env,
    input: () => process.stdin,
    out: openOutput(1),
    err: openErrorOutput(env[MESSAGE_FILE_VARIABLE]),
  };
  void run(argv.slice(2), io).then((exitCode) => process.exit(exitCode));
}

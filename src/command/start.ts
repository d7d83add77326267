// Runs the command in this process, with its arguments and standard streams.
import type { Backend } from '../bridge/backend/backend.ts';
import { MESSAGE_FILE_VARIABLE } from '../bridge/window-record.ts';
import { openErrorOutput, openOutput, type Output } from './output/output.ts';
import { run } from './run.ts';

/** The backend is created at the first request, so that --help works whatever the environment holds. */
export function start(createBackend: (err: Output) => Backend): void {
  const { env, argv } = process;
  const err = openErrorOutput(env[MESSAGE_FILE_VARIABLE]);
  const backend: Backend = {
    token: (choice, options) => createBackend(err).token(choice, options),
    status: (choice) => createBackend(err).status(choice),
    api: (choice, call) => createBackend(err).api(choice, call),
  };
  const io = { backend, env, input: () => process.stdin, out: openOutput(1), err };
  void run(argv.slice(2), io).then(finish);
}

/** On Windows, `process.exit` can crash Node while a connection is closing. So it is only for what never ends by itself. */
function finish(exitCode: number): void {
  process.exitCode = exitCode;
  setTimeout(() => process.exit(), 100).unref();
}

import type { Subcommand } from '../arguments.ts';
import { BATCH_FLAGS } from '../call-settings.ts';

export const batch: Subcommand = {
  help: `applixure batch FILE [flags]
  Sends many requests as one account. FILE, or - for standard input, has one request on each line:
  { "method": "PATCH", "target": "workflow/devices/7", "body": { "owner": "R&D" }, "headers": {} }
  It prints a JSON line for each request. After a failure it stops, and prints the --lines flag
  that sends the rest.

  --keep-going               Continue after a line has failed
  --lines LIST               Send only these lines, such as "41-" or "17,203,950-"
  --parallel N               Send up to N requests at once (1 to 32). Lines with the same target keep their order
  --timeout, --dry-run, --scope   These work as they do for "applixure api"`,
  options: BATCH_FLAGS,

  // This module is loaded on demand, so that `applixure token` starts without it.
  run: async (args, io) => (await import('./run-batch.ts')).runBatch(args, io),
};

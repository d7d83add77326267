import type { Subcommand } from '../arguments.ts';
import { BATCH_FLAGS } from '../call-settings.ts';

export const batch: Subcommand = {
  help: `applixure batch FILE [flags]
  Sends many requests as one account, in order. FILE, or - for standard input, has one on each line:
  { "method": "PATCH", "target": "workflow/devices/7", "body": { "owner": "R&D" }, "headers": {} }
  It prints a JSON line for each, and stops at the first that fails.

  --keep-going               Try the rest after a failure
  --timeout, --dry-run, --verbose, --scope   As for api`,
  options: BATCH_FLAGS,

  // Loaded here, so that `applixure token` starts without it.
  run: async (args, io) => (await import('./run-batch.ts')).runBatch(args, io),
};

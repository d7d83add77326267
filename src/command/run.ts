import { parseArgs } from 'node:util';
import { version } from '../../package.json';
import { MAX_MESSAGE_BYTES } from '../bridge/messages.ts';
import { asCommandError, CommandError, localError } from '../core/api/command-error.ts';
import { nearest, quote } from '../core/base/text.ts';
import { api } from './api.ts';
import { usage, type Io, type Subcommand } from './arguments.ts';
import { batch } from './batch/batch.ts';
import { checkVariables } from './environment.ts';
import { printError } from './output/output.ts';
import { status } from './status.ts';
import { token } from './token.ts';

const SUBCOMMANDS = new Map<string, Subcommand>(Object.entries({ api, batch, token, status }));
/** The limit is a fraction of the message size, because escaping can make a field three times as long. */
const MAX_ARGUMENT_BYTES = MAX_MESSAGE_BYTES / 4;

function help(subcommands: Subcommand[]): string {
  return `Calls an API as the account that you allowed with "Use in Terminal" in VS Code, or without
the editor as an API key.

${subcommands.map((each) => each.help).join('\n\n')}

Flags for all commands:
  --account NAME             The allowed account to use. APPLIXURE_CLI_ACCOUNT does the same
  --provider ID              The account's provider: applixure, axway or athoc
  --verbose                  Show each API request, and the stack of an unexpected error
  --help, --version

Variables:
  APPLIXURE_CLI_KEY_ID, APPLIXURE_CLI_KEY_SECRET   One API key
  APPLIXURE_CLI_KEYS         A file of named API keys, instead of the two variables above
  APPLIXURE_CLI_SETTINGS     A settings.json file that defines the servers for the API keys
  APPLIXURE_CLI_DRY_RUN      Set to 1 to apply --dry-run to every call
  APPLIXURE_CLI_LOG          An audit log, which gets two JSON lines for each write request

Exit codes: 0 success, 1 failure, 2 wrong usage or a missing secret, 3 sign in, allow the account or fix the API key
`;
}

function noSuchCommand([first, ...rest]: string[]): Error {
  const names = [...SUBCOMMANDS.keys()];
  if (first === undefined) return usage(`Give one of the commands ${names.join(', ')}.`);
  const meant = rest.find((word) => names.includes(word)) ?? nearest(first, names);
  return usage(`There is no command "${quote(first)}". The command comes first, as in "applixure ${meant}".`);
}

async function dispatch(args: string[], io: Io): Promise<void> {
  // Flags can come before the subcommand, so the flags of all subcommands are needed to tell it from a flag's value.
  const all = [...SUBCOMMANDS.values()];
  const options = Object.assign(
    { help: { type: 'boolean', short: 'h' } },
    ...all.map((each) => each.options),
  ) as Subcommand['options'];
  const { values, positionals } = parseArgs({ args, options, strict: false });
  const wantsHelp = values.help || positionals[0] === 'help' || !args.length;
  const subcommand = SUBCOMMANDS.get(positionals[positionals[0] === 'help' ? 1 : 0] ?? '');
  if (wantsHelp) return io.out.write(help(subcommand ? [subcommand] : all));
  if (values.version) return io.out.write(`${version}\n`);
  if (!subcommand) throw noSuchCommand(positionals);
  checkVariables(io.env);
  if (Buffer.byteLength(JSON.stringify(args)) > MAX_ARGUMENT_BYTES) throw usage('The arguments are longer than 64 KB.');
  return subcommand.run(args, io);
}

function explain(error: unknown): CommandError {
  const { syscall, code } = error as NodeJS.ErrnoException;
  if (syscall !== 'write') return asCommandError(error);
  return localError(`The output could not be printed (${code}).`, 'Check where the output is redirected.');
}

/** Runs the command and resolves with its exit code. */
export async function run(args: string[], io: Io): Promise<number> {
  try {
    await dispatch(args, io);
    return 0;
  } catch (error) {
    // The reader closed the pipe, as `head` does.
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') return 0;
    const commandError = explain(error);
    await printError(io.err, commandError, args.includes('--verbose'));
    return commandError.exitCode;
  }
}

import { parseArgs } from 'node:util';
import { version } from '../../package.json';
import { CommandError, failureError } from '../api/command-error.ts';
import { MAX_MESSAGE_BYTES } from '../ipc/channel.ts';
import { type Io, type Subcommand, usage } from './arguments.ts';
import { api } from './commands/api.ts';
import { status } from './commands/status.ts';
import { token } from './commands/token.ts';
import { tell } from './output.ts';

const SUBCOMMANDS = new Map<string, Subcommand>(Object.entries({ api, token, status }));
/** A field can grow threefold when it is escaped. */
const MAX_ARGUMENT_BYTES = MAX_MESSAGE_BYTES / 4;

function help(subcommands: Subcommand[]): string {
  return `Calls an API as the account that you allowed with "Use in Terminal" in VS Code, or without
the editor as the API key in APPLIXURE_CLI_KEY_ID and APPLIXURE_CLI_KEY_SECRET. For a key,
APPLIXURE_CLI_SETTINGS can name a settings.json.

${subcommands.map((each) => each.help).join('\n\n')}

For all:
  --account NAME             Which of the allowed accounts. APPLIXURE_CLI_ACCOUNT does the same
  --provider ID              applixure, axway or athoc
  --help, --version

Exit codes: 0 success, 1 failure, 2 wrong usage, 3 you need to sign in, allow it or correct the key
`;
}

/** The first argument that is one of `words`. These flags may come before it, and their values can be any word. */
function findWord(args: string[], words: string[]): string | undefined {
  return args.find((word, at) => words.includes(word) && !/^--(provider|account|scope)$/.test(args[at - 1] ?? ''));
}

async function dispatch(args: string[], io: Io): Promise<void> {
  const name = findWord(args, ['help', ...SUBCOMMANDS.keys()]);
  const subcommand = SUBCOMMANDS.get(findWord(args, [...SUBCOMMANDS.keys()]) ?? '');
  const options = { ...subcommand?.options, help: { type: 'boolean', short: 'h' } } as const;
  const { values } = parseArgs({ args, options, strict: false });
  if (values.help || name === 'help' || !args.length)
    return io.out.write(help(subcommand ? [subcommand] : [...SUBCOMMANDS.values()]));
  if (values.version) return io.out.write(`${version}\n`);
  if (!subcommand) throw usage(`Give one of the commands ${[...SUBCOMMANDS.keys()].join(', ')}.`);
  if (Buffer.byteLength(JSON.stringify(args)) > MAX_ARGUMENT_BYTES) throw usage('The arguments are longer than 64 KB.');
  return subcommand.run(args, io);
}

/** Resolves with the exit code. */
export async function run(args: string[], io: Io): Promise<number> {
  try {
    await dispatch(args, io);
    return 0;
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    // The reader has had enough, as `head` does.
    if (code === 'EPIPE') return 0;
    const message = `The answer could not be read or printed (${code}). Check where the output goes.`;
    const commandError = error instanceof CommandError ? error : failureError(message);
    await tell(io.err, `applixure: ${commandError.message}`);
    return commandError.exitCode;
  }
}

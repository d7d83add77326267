// Defines the interface of a subcommand, and parses the flags that the subcommands share.
import { parseArgs, type ParseArgsConfig } from 'node:util';
import type { AccountChoice, Backend } from '../bridge/backend/backend.ts';
import { usageError } from '../core/api/command-error.ts';
import type { Clock } from '../core/base/clock.ts';
import { foldCase, trimPasted } from '../core/base/text.ts';
import { ACCOUNT } from './environment.ts';
import { printLine, type Output } from './output/output.ts';

type Options = NonNullable<ParseArgsConfig['options']>;

/** Everything that a subcommand may access, apart from the files that the user names. */
export interface Io {
  /** Opens the backend. It is called only for a request, so that --help works even with an invalid environment. */
  openBackend: () => Promise<Backend>;
  env: NodeJS.ProcessEnv;
  input: () => AsyncIterable<Buffer>;
  out: Output;
  err: Output;
  clock: Clock;
  /**
   * Calls `listener` for each Ctrl-C, and lets the command finish before it exits. Calling the returned function undoes
   * this.
   */
  catchInterruptions: (listener: () => void) => () => void;
}

export interface Subcommand {
  help: string;
  options: Options;
  run(args: string[], io: Io): Promise<void>;
}

export const COMMON_FLAGS = {
  verbose: { type: 'boolean' },
  provider: { type: 'string', multiple: true },
  account: { type: 'string', multiple: true },
} as const;
export const SCOPE_FLAG = { scope: { type: 'string', multiple: true } } as const;

export function usage(problem: string): Error {
  return usageError(`${problem} See "applixure --help".`);
}

/** Parses a subcommand's flags. `operands` names the arguments that must follow the subcommand. */
export function parse<T extends Options>(args: string[], options: T, operands: string[] = []) {
  let parsed;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true, tokens: true });
  } catch (error) {
    // The first sentence of Node's error message names the option.
    throw usage(`${(error as Error).message.split(/\.\s|\n/)[0]}.`);
  }
  const [name, ...given] = parsed.positionals;
  if (given.length === operands.length) return { ...parsed, operands: given };
  const wanted = operands.length ? `one ${operands.join()}. Put quotes around a value with spaces` : 'only flags';
  throw usage(`"applixure ${name}" takes ${wanted}.`);
}

/**
 * Reads a flag that may be repeated only with the same value, so that a call never silently uses the last of two
 * accounts.
 */
function singleName(flag: string, typed: string[] = []): string | undefined {
  const names = typed.map(trimPasted);
  if (new Set(names.map(foldCase)).size > 1)
    throw usage(`${flag} is given twice with different names. Give it only once.`);
  return names[0];
}

export function accountChoice(flags: { provider?: string[]; account?: string[] }, { env, err }: Io): AccountChoice {
  const inVariable = env[ACCOUNT] === undefined ? undefined : trimPasted(env[ACCOUNT]);
  const account = singleName('--account', flags.account) ?? inVariable;
  // Without this check, an unset shell variable would select whichever account is allowed.
  if (account === '') throw usage(`${flags.account ? '--account' : ACCOUNT} is empty. Give an account's name.`);
  const provider = singleName('--provider', flags.provider)?.toLowerCase();
  const told = new Set<string>();
  const onWarning = async (text: string) => {
    if (!told.has(text)) await printLine(err, `applixure: ${text}`);
    told.add(text);
  };
  return { provider, account, onWarning };
}

export function scopeNames(typed: string[] = []): string[] {
  // Without this check, an unset shell variable would give a token with any scopes.
  if (typed.some((scope) => !/[!-+\--~]/.test(scope))) throw usage('--scope needs the name of a scope.');
  return typed;
}

import { parseArgs } from 'node:util';
import { EXIT, type Refusal, type TokenRequest } from './protocol.ts';

/** Leaves room for the rest of a request, which can be 16 KB. */
const MAX_ARGUMENT_BYTES = 6 << 10;

export const HELP = `Prints an access token for the account that you allowed with "Use in Terminal" in VS Code.

Usage: applixure token [options]

  --provider ID        applixure, axway or athoc. Needed only if several are allowed
  --scope NAME         A scope that the token must have. Can be repeated
  --refresh            Get a new token, even if the current one is still valid
  --min-valid SECONDS  Get a token that is valid for at least this long
  --json               Print access_token, token_type, expires_at, scope and account
  --help, --version

Example: curl -H "Authorization: Bearer $(applixure token)" "$API/..."

Exit codes: 0 success, 1 failure, 2 wrong usage, 3 you need to do something in VS Code`;

const OPTIONS = {
  provider: { type: 'string' },
  scope: { type: 'string', multiple: true },
  refresh: { type: 'boolean' },
  'min-valid': { type: 'string' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' },
} as const;

function usage(problem: string): Refusal {
  return { exitCode: EXIT.usage, message: `${problem} See "applixure --help".` };
}

export function parseArguments(
  args: string[],
): 'help' | 'version' | Refusal | { request: TokenRequest; json: boolean } {
  let parsed;
  try {
    parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    // Node's first sentence names the option.
    return usage(`${(error as Error).message.split(/\.\s|\n/)[0]}.`);
  }
  const { values, positionals } = parsed;
  const { provider, scope: scopes = [], refresh = false, json = false, 'min-valid': minValid = '0' } = values;
  if (values.help) return 'help';
  if (values.version) return 'version';
  if (positionals.join(' ') !== 'token') return usage('The only command is "applixure token".');
  if (!/^\d{1,9}$/.test(minValid)) return usage('--min-valid takes a whole number of seconds.');
  // An unset shell variable would otherwise give a token with any scopes.
  if (scopes.some((scope) => !scope.trim())) return usage('--scope needs the name of a scope.');
  if (Buffer.byteLength(JSON.stringify(args)) > MAX_ARGUMENT_BYTES) return usage('The arguments are longer than 6 KB.');
  return { request: { provider, scopes, refresh, minValidSeconds: Number(minValid) }, json };
}

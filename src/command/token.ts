import { needsUserError } from '../core/api/command-error.ts';
import { COMMON_FLAGS, accountChoice, parse, SCOPE_FLAG, scopeNames, type Subcommand, usage } from './arguments.ts';
import { DRY_RUN, isDryRun } from './environment.ts';
import { asciiJson } from './output/output.ts';

const options = {
  ...COMMON_FLAGS,
  ...SCOPE_FLAG,
  refresh: { type: 'boolean' },
  'min-valid': { type: 'string' },
  json: { type: 'boolean' },
} as const;

export const token: Subcommand = {
  help: `applixure token [flags]
  Prints an access token, for another program to use.

  --refresh                  Get a new token, even if the current one is still valid
  --min-valid SECONDS        Get a token that is valid for at least this long
  --json                     Print access_token, token_type, expires_at, scope and account
  --scope NAME               Request this scope, and warn if it is not granted. Can be repeated`,
  options,

  async run(args, io) {
    const { openBackend, env, out } = io;
    const { values } = parse(args, options);
    const { scope, refresh = false, json, 'min-valid': minValid = '0' } = values;
    if (!/^\d{1,9}$/.test(minValid)) throw usage('--min-valid takes a whole number of seconds.');
    if (isDryRun(env))
      throw needsUserError(
        `A dry run prints no token, because a token could be used to write. Unset ${DRY_RUN} to get one.`,
      );
    const wanted = { scopes: scopeNames(scope), refresh, minValidSeconds: Number(minValid) };
    const backend = await openBackend();
    const report = await backend.token(accountChoice(values, io), wanted);
    await out.write(`${json ? asciiJson(report) : report.access_token}\n`);
  },
};

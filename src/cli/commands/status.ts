import { needsUserError } from '../../base/command-error.ts';
import type { AccountStatus } from '../../ipc/backend.ts';
import { parse, ACCOUNT, accountChoice, type Subcommand } from '../arguments.ts';
import { asciiJson, harmless } from '../output.ts';

const options = { ...ACCOUNT, json: { type: 'boolean' } } as const;

function expiry({ expires_at: date, usable }: AccountStatus): string {
  if (!date) return usable ? 'no expiry known' : 'none';
  if (Date.parse(date) > Date.now()) return `expires ${date}`;
  return `expired ${date}${usable ? ', and is refreshed on next use' : ''}`;
}

function describe(status: AccountStatus): string {
  const { provider, account, mode = 'read-write', server, scopes, apis, problem } = status;
  const bases = Object.entries(apis).map(([name, base]) => `${name}/ is ${base}/`);
  const rows = Object.entries({
    Account: [account],
    Mode: [mode],
    Server: [server ?? 'not set up'],
    Scopes: [scopes.join(' ') || 'none named'],
    Token: [expiry(status)],
    APIs: bases.length || !server ? bases : [`paths under ${server}/`],
    Problem: problem ? [problem] : [],
  }).flatMap(([title, lines]) => lines.map((line, at) => `  ${(at ? '' : title).padEnd(9)}${line}`));
  return [provider, ...rows].join('\n');
}

export const status: Subcommand = {
  help: `applixure status [--json]
  Shows which workspace, account, server and APIs a script here would use.`,
  options,

  async run(args, { backend, env, out }) {
    const { values } = parse(args, options);
    const report = await backend.status(accountChoice(values, env));
    const { workspace, folders, providers } = report;
    const heading = `Answered by the workspace "${workspace}"${folders.length ? ` (${folders.join(', ')})` : ''}`;
    await out.write(
      `${values.json ? asciiJson(report) : harmless([heading, ...providers.map(describe)].join('\n\n'))}\n`,
    );
    if (!providers.some(({ usable }) => usable)) throw needsUserError(providers[0]?.problem ?? '');
  },
};

import type { AccountStatus, StatusReport } from '../bridge/backend/backend.ts';
import { needsUserError } from '../core/api/command-error.ts';
import { ACCOUNT_FLAGS, accountChoice, parse, type Subcommand } from './arguments.ts';
import { asciiJson, harmless } from './output/output.ts';

const options = { ...ACCOUNT_FLAGS, json: { type: 'boolean' } } as const;

function expiry({ expires_at: date, usable }: AccountStatus, { unattended }: StatusReport): string {
  if (!date && unattended && usable) return 'requested when it is needed';
  if (!date) return usable ? 'no expiry known' : 'none';
  if (Date.parse(date) > Date.now()) return `expires ${date}`;
  return `expired ${date}${usable ? ', and is refreshed on next use' : ''}`;
}

function describe(status: AccountStatus, report: StatusReport): string {
  const { provider, account, mode, server, scopes, apis, problem } = status;
  const bases = Object.entries(apis).map(([name, base]) => `${name}/ is ${base}/`);
  const rows = Object.entries({
    Account: [account],
    Mode: [mode],
    Server: [status.server_name === null ? (server ?? 'not in the settings') : `${status.server_name} (${server})`],
    Scopes: [scopes.join(' ') || 'none named'],
    Token: [expiry(status, report)],
    APIs: bases.length || !server ? bases : [`paths under ${server}/`],
    Problem: problem ? [problem] : [],
  }).flatMap(([title, lines]) => lines.map((line, at) => `  ${(at ? '' : title).padEnd(9)}${line}`));
  return [provider, ...rows].join('\n');
}

function heading({ workspace, folders, unattended, providers }: StatusReport): string {
  if (unattended) return `Answered by the API key${providers.length > 1 ? 's' : ''} in the environment`;
  return `Answered by the workspace "${workspace}"${folders.length ? ` (${folders.join(', ')})` : ''}`;
}

export const status: Subcommand = {
  help: `applixure status [--json]
  Shows which workspace, account, server and APIs a script here would use.`,
  options,

  async run(args, io) {
    const { openBackend, out } = io;
    const { values } = parse(args, options);
    const backend = await openBackend();
    const report = await backend.status(accountChoice(values, io));
    const { providers } = report;
    const text = [heading(report), ...providers.map((each) => describe(each, report))].join('\n\n');
    await out.write(`${values.json ? asciiJson(report) : harmless(text)}\n`);
    if (!providers.some(({ usable }) => usable)) throw needsUserError(providers[0]?.problem ?? '');
  },
};

import type { AccountStatus, StatusReport } from '../bridge/backend/backend.ts';
import { CommandError, EXIT, needsUserError } from '../core/api/command-error.ts';
import { withPlace } from '../core/servers/url.ts';
import { accountChoice, COMMON_FLAGS, parse, type Subcommand } from './arguments.ts';
import { asciiJson, escapeControlCharacters } from './output/output.ts';

const options = { ...COMMON_FLAGS, json: { type: 'boolean' }, check: { type: 'boolean' } } as const;

function expiry({ expires_at: date, usable }: AccountStatus, { unattended }: StatusReport): string {
  if (!date && unattended && usable) return 'none yet. Only --check shows whether the server accepts this API key';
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
    Server: [
      status.server_name === null ? (server ?? 'not in the settings') : withPlace(status.server_name, server ?? ''),
    ],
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

/**
 * Throws if any check failed. A rejected account is reported in preference to an outage, and an outage in preference to
 * a missing secret.
 */
function requireChecksPassed(statuses: AccountStatus[]): void {
  const codes = [
    [EXIT.needsUser, 'not-allowed'],
    [EXIT.failure, 'unreachable'],
    [EXIT.usage, 'usage'],
  ] as const;
  for (const [exitCode, code] of codes) {
    const failed = statuses.find(({ check }) => check === exitCode);
    if (failed) throw new CommandError({ code, problem: `${failed.account} got no new token. ${failed.problem}` });
  }
}

export const status: Subcommand = {
  help: `applixure status [--json] [--check]
  Shows which workspace, account, server and APIs a script here would use.

  --check                    Request a new token for each account, without printing it. Fails if any request fails`,
  options,

  async run(args, io) {
    const { openBackend, out } = io;
    const { values } = parse(args, options);
    const backend = await openBackend();
    const report = await backend.status(accountChoice(values, io), { check: values.check });
    const { providers } = report;
    const text = [heading(report), ...providers.map((each) => describe(each, report))].join('\n\n');
    await out.write(`${values.json ? asciiJson(report) : escapeControlCharacters(text)}\n`);
    requireChecksPassed(providers);
    if (!providers.some(({ usable }) => usable)) throw needsUserError(providers[0]?.problem ?? '');
  },
};

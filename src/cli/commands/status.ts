import { type AccountStatus, commandError } from '../../ipc/messages.ts';
import { parse, PROVIDER, providerId, type Subcommand } from '../arguments.ts';
import { asciiJson, harmless } from '../output.ts';

const options = { ...PROVIDER, json: { type: 'boolean' } } as const;

function expiry({ expires_at: date, usable }: AccountStatus): string {
  if (!date) return usable ? 'no expiry known' : 'none';
  if (Date.parse(date) > Date.now()) return `expires ${date}`;
  return `expired ${date}${usable ? ', and is refreshed on next use' : ''}`;
}

function describe(status: AccountStatus): string {
  const { provider, account, server, scopes, apis, problem } = status;
  const bases = Object.entries(apis).map(([name, base]) => `${name}/ is ${base}/`);
  const rows = Object.entries({
    Account: [account],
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

  async run(args, { ask, out }) {
    const { provider, json } = parse(args, options).values;
    const report = await ask(
      { command: 'status', provider: providerId(provider) },
      async (answers) => (await answers.next())?.status,
    );
    const { workspace, folders, providers } = report;
    const heading = `Answered by the workspace "${workspace}"${folders.length ? ` (${folders.join(', ')})` : ''}`;
    await out.write(`${json ? asciiJson(report) : harmless([heading, ...providers.map(describe)].join('\n\n'))}\n`);
    if (!providers.some(({ usable }) => usable)) throw commandError('needsUser', providers[0]?.problem ?? '');
  },
};

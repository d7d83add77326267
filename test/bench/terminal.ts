// What a script pays for `applixure token`.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { KEY } from '../support/sandbox/index.ts';
import { allowTerminal, closeTerminals, installCommand, openTerminal, type } from '../support/terminal.ts';
import { sleep } from '../support/until.ts';
import { compare, inTurn, report } from './report.ts';

const ROUNDS = 200;

export async function terminal(win, editor, { applixure }) {
  await win.signInWithKey(KEY);
  await allowTerminal(win);
  await installCommand(win);
  await openTerminal(win);
  const variables = (await type(win, 'env | grep APPLIXURE')).out.trim().split('\n');
  await closeTerminals(win);
  const node = await win.run(() => process.execPath);
  const { home, workspace: cwd } = editor.profile;
  const run =
    (program, args, env = {}) =>
    () =>
      promisify(execFile)(program, args, { cwd, env });
  const token = run(
    join(editor.storage, 'bin/applixure'),
    ['token'],
    Object.fromEntries(variables.map((line) => line.split('='))),
  );
  await sleep(5000);

  const byFolder = run(join(home, '.local/bin/applixure'), ['token']);
  const [inTerminal, installed, bare] = await inTurn(ROUNDS, [token, byFolder, run(node, ['-e', '0'])]);
  compare("applixure token, in a window's terminal", 1.6, ['the command', inTerminal], ['node -e 0', bare]);
  compare('The same installed, and found by folder', 1.6, ['the command', installed], ['node -e 0', bare]);

  applixure.lifetime = 1;
  await win.command('applixure.refresh');
  await sleep(1100);
  Object.assign(applixure, { lifetime: 3600, requests: [] });
  const tokens = new Set((await Promise.all(Array.from({ length: 20 }, token))).map(({ stdout }) => stdout));
  const { length } = applixure.requests;
  report(
    'Twenty commands at once on an expired token',
    length === 1,
    `${length} token request, ${tokens.size} distinct token`,
  );
}

// What a script pays for `applixure token`.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { KEY } from '../sandbox/index.ts';
import { allowTerminal, closeTerminals, openTerminal, type } from '../support/terminal.ts';
import { sleep } from '../support/until.ts';
import { compare, report } from './report.ts';

const ROUNDS = 200;

export async function terminal(win, editor, { applixure }) {
  await win.signInWithKey(KEY);
  await allowTerminal(win);
  await openTerminal(win);
  const env = { VSCODE_APPLIXURE_SOCKET: (await type(win, 'echo $VSCODE_APPLIXURE_SOCKET')).out.trim() };
  await closeTerminals(win);
  const node = await win.run(() => process.execPath);
  const token = () => promisify(execFile)(join(editor.storage, 'bin/applixure'), ['token'], { env });
  const sides = [token, () => promisify(execFile)(node, ['-e', '0'], { env })];
  await sleep(5000);

  const times = [[], []];
  for (let turn = 0; turn < 2 * ROUNDS; turn++) {
    const start = performance.now();
    await sides[turn % 2]();
    times[turn % 2].push(performance.now() - start);
  }
  compare('applixure token, with a fresh token', 1.35, ['the command', times[0]], ['node -e 0', times[1]]);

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

// What a script pays for one API call, beside curl with `applixure token`.
import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { KEY, listen } from '../support/sandbox/index.ts';
import { NUMBERS, startApi } from '../support/api.ts';
import { privateAuthority } from '../support/certificates.ts';
import { allowTerminal, installCommand, outside } from '../support/terminal.ts';
import { sleep } from '../support/until.ts';
import { distant } from './distant.ts';
import { compare, inTurn, report } from './report.ts';

export async function apiCall(win, editor, { applixure }) {
  const { home, workspace } = editor.profile;
  const { pem, tls } = await privateAuthority();
  const api = await startApi(applixure, { tls });
  const base = `https://127.0.0.1:${await listen(distant(api.port))}/v1`;
  await writeFile(join(home, 'root.pem'), pem);
  await win.configure({ 'applixure.apis': { test: base }, 'applixure.caFile': join(home, 'root.pem') });
  await win.signInWithKeyAndTrust(KEY);
  await allowTerminal(win);
  await installCommand(win);
  await sleep(5000);

  const call = (line) => async () => {
    const { out, err } = await outside(editor, workspace, line);
    if (out !== NUMBERS) throw new Error(err);
  };
  const [own, curl] = await inTurn(100, [
    call('applixure api test/numbers'),
    call(`curl -sS --cacert ~/root.pem -H "Authorization: Bearer $(applixure token)" ${base}/numbers`),
  ]);
  compare(
    'One API call over TLS, with a round trip of 50 ms',
    0.6,
    ['applixure api', own],
    ['curl with applixure token', curl],
  );
  await api.stop();
}

export async function uploads(win, editor, { applixure }) {
  const { home, workspace } = editor.profile;
  const api = await startApi(applixure);
  await win.configure({ 'applixure.apis': { test: api.url } });
  await win.signInWithKeyAndTrust(KEY);
  await allowTerminal(win);
  await installCommand(win);
  await writeFile(join(home, 'body'), Buffer.alloc(32 << 20));
  const pid = await win.run(() => process.pid);
  const megabytes = () => Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1000;
  const samples = [megabytes()];
  const sampler = setInterval(() => samples.push(megabytes()), 10);
  const upload = 'applixure api test/count -X PUT -H "Content-Type: application/zip" --input ~/body';
  const { out } = await outside(editor, workspace, `for n in $(seq 10); do ${upload} & done; wait`);
  clearInterval(sampler);
  const growth = Math.round(Math.max(...samples) - samples[0]);
  const areWhole = out === `${32 << 20}\n`.repeat(10);
  report(
    'Ten uploads of 32 MB at once',
    areWhole && growth < 400,
    `The extension host grew by ${growth} MB, at most 400`,
  );
  await api.stop();
}

// What 2,000 writes cost with --parallel 8 and the log on, against an API that is 40 ms away.
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { scheduledJob } from '../support/packaged-command.ts';
import { close, KEY, listen } from '../support/sandbox/index.ts';
import { allowTerminal, installCommand, outside } from '../support/terminal.ts';
import { batchOf, peakMegabytes, succeeding, writeBatch } from './batch.ts';
import { compare, inTurn, report } from './report.ts';

const WRITES = 2000;
const LIMIT_PER_SECOND = 100;

/** Each takes a request's time of arrival, and says whether the limit lets it through. */
const LIMITERS = {
  'a fixed window': () => {
    let windowStart = -Infinity;
    let count = 0;
    return (now) => {
      if (now - windowStart >= 1000) [windowStart, count] = [now, 0];
      return ++count <= LIMIT_PER_SECOND;
    };
  },
  'a sliding window': () => {
    const accepted = [];
    return (now) => now - (accepted.at(-LIMIT_PER_SECOND) ?? -Infinity) >= 1000 && accepted.push(now) > 0;
  },
  'a token bucket': () => {
    let tokens = LIMIT_PER_SECOND;
    let last = performance.now();
    return (now) => {
      tokens = Math.min(LIMIT_PER_SECOND, tokens + ((now - last) * LIMIT_PER_SECOND) / 1000);
      last = now;
      return tokens >= 1 && tokens-- > 0;
    };
  },
};

async function startDistantApi() {
  const api = { admits: () => true, delayMs: 40 };
  const server = createServer((request, response) => {
    if (!api.admits(performance.now())) response.writeHead(429, { 'retry-after': '1' });
    const respond = () => response.end('{"ok":true}');
    request.resume().on('end', () => (api.delayMs ? setTimeout(respond, api.delayMs) : respond()));
  });
  return Object.assign(api, { url: `http://127.0.0.1:${await listen(server)}`, stop: () => close(server) });
}

/** Returns the line that runs it. */
async function writeBarePool(folder, url) {
  const source = `const http = require('node:http');
    const options = { method: 'PATCH', headers: { authorization: 'Bearer a', 'content-type': 'application/json' } };
    let next = 0;
    const send = () =>
      next < ${WRITES} &&
      http.request('${url}/devices/' + next++, options, (response) => response.resume().on('end', send)).end('{"owner":"R&D"}');
    for (let count = 0; count < 8; count++) send();`;
  await writeFile(join(folder, 'pool.cjs'), source);
  return `"${process.execPath}" ~/pool.cjs`;
}

async function compareWithPool(measure, target, home, api, step) {
  await writeBatch(home, WRITES);
  const [own, pool] = await inTurn(3, [
    step(batchOf(WRITES, '--parallel 8')),
    step(await writeBarePool(home, api.url)),
  ]);
  compare(measure, target, ['applixure batch', own], ['a bare Node pool of eight', pool]);
}

export async function parallelWithKey({ applixure }) {
  const api = await startDistantApi();
  const job = await scheduledJob(KEY, { ...applixure.settings, 'applixure.apis': { test: api.url } });
  const step = succeeding(job.run);
  await compareWithPool('--parallel 8 with a key', 1.1, job.home, api, step);

  // The first hundred need no wait.
  const shortest = [((WRITES - LIMIT_PER_SECOND) / LIMIT_PER_SECOND) * 1000];
  for (const [name, createLimiter] of Object.entries(LIMITERS)) {
    api.admits = createLimiter();
    const [own] = await inTurn(1, [step(batchOf(WRITES, '--parallel 8'))]);
    compare(`The same against 100 a second, in ${name}`, 1.2, ['one run', own], ['the shortest time', shortest]);
  }

  Object.assign(api, { admits: () => true, delayMs: 0 });
  await writeBatch(job.home, 100_000);
  for (const width of [1, 32]) {
    const peak = await peakMegabytes(job, batchOf(100_000, `--parallel ${width}`));
    report(`Memory for 100,000 writes, ${width} at once`, peak < 150, `${peak} MB, under 150`);
  }
  await api.stop();
}

export async function parallelThroughWindow(win, editor) {
  const { home, workspace } = editor.profile;
  const api = await startDistantApi();
  await win.configure({ 'applixure.apis': { test: api.url } });
  await win.signInWithKeyAndTrust(KEY);
  await allowTerminal(win);
  await installCommand(win);
  const step = succeeding((command) => outside(editor, workspace, command));
  await compareWithPool('--parallel 8 through a window', 1.25, home, api, step);
  await api.stop();
}

// `npm run bench [start-up] [first-token] [expired] [accounts] [terminal] [api] [uploads] [unattended] [loopback] [batch] [parallel] [keys] [client] [calls] [heap]`. docs/performance.md holds the figures.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { NEWEST } from '../../scripts/lib/editor/install.ts';
import { startEditor } from '../support/editor.ts';
import { dialects } from '../support/sandbox/dialects.ts';
import { KEY, startSandbox } from '../support/sandbox/index.ts';
import { manyAccounts } from './accounts.ts';
import { apiCall, uploads } from './api.ts';
import { batchThroughWindow, batchWithKey } from './batch.ts';
import { EXTRA_SCOPES, freshToken, steadyAndSimultaneous } from './calls.ts';
import { clientRequest } from './client.ts';
import { expiredToken } from './expired.ts';
import { manyKeys } from './many-keys.ts';
import { parallelThroughWindow, parallelWithKey } from './parallel.ts';
import { firstToken, startUp } from './start-up.ts';
import { terminal } from './terminal.ts';
import { loopback, unattended } from './unattended.ts';

const wanted = (part) => process.argv.length === 2 || process.argv.includes(part);
for (const dialect of [dialects.applixure, dialects.axway]) dialect.scopes.push(...EXTRA_SCOPES);
const sandboxes = { applixure: await startSandbox('applixure'), axway: await startSandbox('axway') };
const settings = {
  ...sandboxes.applixure.settings,
  ...sandboxes.axway.settings,
  'applixure.scopes': ['extra-0'],
  'applixure.axway.scopes': ['extra-0'],
};

async function inEditor(measure, env = {}) {
  for (const sandbox of Object.values(sandboxes)) sandbox.reset();
  const editor = await startEditor({ settings, env });
  try {
    await measure(await editor.open(), editor);
  } finally {
    await editor.stop();
  }
}

console.log(
  `VS Code ${NEWEST.vscode} (code-server), Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB`,
);
if (wanted('start-up')) await inEditor((win) => startUp(win, sandboxes));
if (wanted('first-token')) {
  const env = { TIME_FIRST_TOKEN: '1' };
  await inEditor((one) => inEditor((many) => firstToken(one, many), env), env);
}
if (wanted('expired')) await inEditor((win) => expiredToken(win, sandboxes));
if (wanted('accounts')) await manyAccounts(sandboxes);
if (wanted('terminal')) await inEditor((win, editor) => terminal(win, editor, sandboxes));
if (wanted('api')) await inEditor((win, editor) => apiCall(win, editor, sandboxes));
if (wanted('uploads')) await inEditor((win, editor) => uploads(win, editor, sandboxes));
if (wanted('unattended')) await unattended();
if (wanted('loopback')) await loopback();
if (wanted('batch')) await batchWithKey(sandboxes).then(() => inEditor(batchThroughWindow));
if (wanted('parallel')) await parallelWithKey(sandboxes).then(() => inEditor(parallelThroughWindow));
if (wanted('keys')) await manyKeys();
if (wanted('client')) await inEditor(clientRequest);
if (wanted('calls')) {
  await inEditor(async (win) => {
    await freshToken(win, sandboxes);
    await steadyAndSimultaneous(win, sandboxes);
  });
}
if (wanted('heap')) {
  sandboxes.applixure.reset();
  const execArgv = [...process.execArgv, '--expose-gc'];
  [process.exitCode] = await once(
    fork(join(import.meta.dirname, 'heap.ts'), [sandboxes.applixure.url, KEY.id, KEY.secret], { execArgv }),
    'exit',
  );
}
await Promise.all(Object.values(sandboxes).map((sandbox) => sandbox.stop()));

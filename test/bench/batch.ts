// What hundreds of writes cost as one batch, with the log on.
import { readFile, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { hasPowerShell, powerShell, QUIET } from '../e2e/shells/powershell.ts';
import { privateAuthority } from '../support/certificates.ts';
import { scheduledJob } from '../support/packaged-command.ts';
import { close, KEY, listen } from '../support/sandbox/index.ts';
import { allowTerminal, installCommand, outside } from '../support/terminal.ts';
import { compare, inTurn } from './report.ts';

const answer = (request, response) =>
  request.resume().on('end', () => response.setHeader('content-type', 'application/json').end('{"ok":true}'));
const line = (_, id) => `{"method":"PATCH","target":"test/devices/${id}","body":{"owner":"R&D"}}\n`;
export const writeBatch = (folder, count) =>
  writeFile(join(folder, `${count}.batch`), Array.from({ length: count }, line).join(''));
export const batchOf = (count, flags = '') =>
  `APPLIXURE_CLI_LOG=~/log applixure batch ~/${count}.batch ${flags} >/dev/null`;
export const succeeding = (run) => (command) => async () => {
  const { code, err } = await run(command);
  if (code || err) throw new Error(err);
};

export async function peakMegabytes(job, command) {
  const onExit = "require('fs').writeFileSync('peak', String(process.resourceUsage().maxRSS))";
  await writeFile(join(job.home, 'peak.cjs'), `process.on('exit', () => ${onExit})`);
  await succeeding(job.run)(`NODE_OPTIONS='-r ./peak.cjs' ${command}`)();
  return Math.round((await readFile(join(job.home, 'peak'), 'utf8')) / 1000);
}

/** Gives the line that runs it. */
async function writeBareLoop(folder, url) {
  const options =
    "{ method: 'PATCH', headers: { authorization: 'Bearer a', 'content-type': 'application/json' }, body: '{\"owner\":\"R&D\"}' }";
  await writeFile(
    join(folder, 'bare.mjs'),
    `for (let id = 0; id < 1000; id++) await (await fetch('${url}/devices/' + id, ${options})).text();`,
  );
  return `"${process.execPath}" ~/bare.mjs`;
}

/** An API over TLS, behind a proxy that only ever connects to it. */
async function behindProxy(folder) {
  const { pem, tls } = await privateAuthority();
  const api = createTlsServer(tls, answer);
  const port = await listen(api);
  const proxy = createServer().on('connect', (_request, client) => {
    const upstream = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => client.destroy());
    client.on('error', () => upstream.destroy()).write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(upstream).pipe(client);
  });
  const caFile = join(folder, 'root.pem');
  await writeFile(caFile, pem);
  const settings = { 'applixure.apis': { test: `https://auth.localhost:${port}` }, 'applixure.caFile': caFile };
  return { settings, address: `http://127.0.0.1:${await listen(proxy)}`, stop: () => (proxy.close(), close(api)) };
}

async function fromPowerShell(job, url) {
  if (!hasPowerShell()) return console.warn('NOT RUN: PowerShell needs pwsh, or micromamba to install it.');
  const scripts = {
    'batch.ps1': `1..200 | % { @{ method = 'PATCH'; target = "test/devices/$_"; body = @{ owner = 'R&D' } } | ConvertTo-Json -Compress } |
      applixure batch - | Out-Null; exit $LASTEXITCODE`,
    'rest.ps1': `$ErrorActionPreference = 'Stop'; $headers = @{ Authorization = "Bearer $(applixure token)" }
      1..200 | % { Invoke-RestMethod ${url}/devices/$_ -Method Patch -Headers $headers -ContentType application/json -Body (@{ owner = 'R&D' } | ConvertTo-Json) | Out-Null }`,
  };
  for (const [name, text] of Object.entries(scripts)) await writeFile(join(job.home, name), text);
  const program = await powerShell();
  const runs = Object.keys(scripts).map((name) =>
    succeeding(job.run)(`APPLIXURE_CLI_LOG=~/log "${program}" -NoProfile -File ${name}`),
  );
  const [own, rest] = await inTurn(7, runs);
  compare('200 writes from PowerShell', 1, ['applixure batch', own], ['Invoke-RestMethod', rest]);
}

export async function batchWithKey({ applixure }) {
  const api = createServer(answer);
  const url = `http://127.0.0.1:${await listen(api)}`;
  const job = await scheduledJob(KEY, { ...applixure.settings, 'applixure.apis': { test: url } }, QUIET);
  const step = succeeding(job.run);
  for (const count of [1000, 10_000]) await writeBatch(job.home, count);
  const [own, bare] = await inTurn(7, [step(batchOf(1000)), step(await writeBareLoop(job.home, url))]);
  compare('1,000 writes with a key', 1.5, ['applixure batch', own], ['a loop of fetch', bare]);

  const [long] = await inTurn(3, [step(batchOf(10_000))]);
  compare('Each 1,000 of 10,000 writes', 1, ['of 10,000', long.map((ms) => ms / 10)], ['of 1,000', own]);

  await fromPowerShell(job, url);

  const proxy = await behindProxy(job.home);
  await writeFile(join(job.home, 'settings.json'), JSON.stringify({ ...applixure.settings, ...proxy.settings }));
  const [proxied] = await inTurn(3, [step(`HTTPS_PROXY=${proxy.address} ${batchOf(1000)}`)]);
  compare('1,000 writes with a key, over TLS through a proxy', undefined, ['through it', proxied], ['direct', own]);
  await Promise.all([proxy.stop(), close(api)]);
}

export async function batchThroughWindow(win, editor) {
  const { home, workspace } = editor.profile;
  const api = createServer(answer);
  const url = `http://127.0.0.1:${await listen(api)}`;
  const proxy = await behindProxy(home);
  const step = succeeding((command) => outside(editor, workspace, command));
  // Both origins are trusted at the first sign-in.
  await win.configure({ 'applixure.apis': { test: url, later: proxy.settings['applixure.apis'].test } });
  await win.signInWithKeyAndTrust(KEY);
  await allowTerminal(win);
  await installCommand(win);
  await writeBatch(home, 1000);
  const [own, bare] = await inTurn(5, [step(batchOf(1000)), step(await writeBareLoop(home, url))]);
  compare('1,000 writes through a window', undefined, ['applixure batch', own], ['a loop of fetch', bare]);

  await win.configure({ ...proxy.settings, 'http.proxy': proxy.address });
  const [proxied] = await inTurn(1, [step(batchOf(1000))]);
  compare("The same over TLS, through the editor's proxy", undefined, ['through it', proxied], ['direct', own]);
  await Promise.all([proxy.stop(), close(api)]);
}

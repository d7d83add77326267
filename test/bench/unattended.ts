// What a scheduled script pays for one API call, beside the two curl calls that it replaces.
import { execFileSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { NUMBERS, startApi } from '../support/api.ts';
import { privateAuthority } from '../support/certificates.ts';
import { installPackage, scheduledJob } from '../support/packaged-command.ts';
import { KEY, listen, startSandbox } from '../support/sandbox/index.ts';
import { distant } from './distant.ts';
import { compare, inTurn } from './report.ts';

/** `OTHER_NODE` names a second Node to measure, such as the oldest that the package supports. */
const nodes = [process.execPath, process.env.OTHER_NODE].filter(Boolean);

const callIn = (job, line) => async () => {
  const { out, err } = await job.run(line);
  if (out !== NUMBERS) throw new Error(err);
};

/** On loopback, nearly all of a call's time is the program's own start. */
export async function loopback() {
  const sandbox = await startSandbox('applixure');
  const api = await startApi(sandbox);
  const job = await scheduledJob(KEY, { ...sandbox.settings, 'applixure.apis': { test: api.url } });
  const headers = { authorization: `Bearer ${(await job.run('applixure token')).out.trim()}` };
  const bare = `require('node:http').get('${api.url}/numbers', ${JSON.stringify({ headers })}, (reply) => reply.pipe(process.stdout));`;
  await writeFile(join(job.home, 'bare.cjs'), bare);
  const node = process.execPath;
  const lines = [`"${node}" "${await installPackage()}/applixure" api test/numbers`, `"${node}" bare.cjs`];
  const [own, least] = await inTurn(
    200,
    lines.map((line) => callIn(job, line)),
  );
  compare(
    'One unattended call on loopback',
    2,
    ['applixure api with a cached token', own],
    ['a program that only makes the request', least],
  );
  await Promise.all([api.stop(), sandbox.stop()]);
}

export async function unattended() {
  const { pem, tls } = await privateAuthority();
  const sandbox = await startSandbox('applixure', { host: '127.0.0.1', tls });
  // Otherwise each token that curl gets would revoke the cached one.
  sandbox.rotate = false;
  const api = await startApi(sandbox, { tls });
  const serverUrl = `https://127.0.0.1:${await listen(distant(Number(new URL(sandbox.url).port)))}`;
  const base = `https://127.0.0.1:${await listen(distant(api.port))}/v1`;
  const job = await scheduledJob(KEY, {
    ...sandbox.settings,
    'applixure.serverUrl': serverUrl,
    'applixure.apis': { test: base },
    'applixure.scopes': ['extra-0'],
    'applixure.caFile': 'root.pem',
  });
  await writeFile(join(job.home, 'root.pem'), pem);

  const call = (line) => callIn(job, line);
  const form = `grant_type=client_credentials&client_id=${KEY.id}&client_secret=${KEY.secret}&scope=extra-0`;
  const withCurl = [
    `reply=$(curl -sS --cacert root.pem -d '${form}' ${serverUrl}/oauth2/token)`,
    'token=${reply#*\\"access_token\\":\\"}',
    `curl -sS --cacert root.pem -H "Authorization: Bearer \${token%%\\"*}" ${base}/numbers`,
  ].join('; ');
  for (const node of nodes) {
    const withKey = call(`"${node}" "${await installPackage()}/applixure" api test/numbers`);
    await withKey();
    const [own, curl] = await inTurn(100, [withKey, call(withCurl)]);
    const version = execFileSync(node, ['--version'], { encoding: 'utf8' }).trim();
    compare(
      `One unattended call over TLS on Node ${version}, with a round trip of 50 ms`,
      0.9,
      ['applixure api with a cached token', own],
      ['curl for a token, and curl for the call', curl],
    );
  }
  await Promise.all([api.stop(), sandbox.stop()]);
}

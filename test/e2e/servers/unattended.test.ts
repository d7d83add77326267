// The installed npm package with a key, and no editor at all.
import assert from 'node:assert/strict';
import { copyFile, mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { npm } from '../../../scripts/lib/editor/install.ts';
import { root } from '../../../scripts/lib/paths.ts';
import { scheduledJob } from '../../support/packaged-command.ts';
import { KEY, startSandbox } from '../../support/sandbox/index.ts';
import { startCompany } from './network/company.ts';
import { SCOPE, SECRET } from './oauth/clients.ts';
import { django } from './oauth/django.ts';
import { glewlwyd } from './oauth/glewlwyd.ts';
import { nodeOauth } from './oauth/node-oauth.ts';

const REPORT = 'applixure api feedback/sample-report';

describe('a scheduled script, against the sandbox', () => {
  let sandbox, job;
  beforeEach(async () => {
    sandbox = await startSandbox('applixure');
    job = await scheduledJob(KEY, { ...sandbox.settings, 'applixure.apis': sandbox.apis });
  });
  afterEach(() => sandbox.stop());
  const tokenRequests = () => sandbox.grants('client_credentials').length;

  it('requests one token for 200 calls, 16 at a time, and one more when eight calls find it revoked', async () => {
    const calls = async (count) => {
      const { code, err } = await job.run(`seq ${count} | xargs -P 16 -I {} ${REPORT} -f n={} >/dev/null`);
      return { code, err, tokenRequests: tokenRequests() };
    };
    assert.deepEqual(await calls(200), { code: 0, err: '', tokenRequests: 1 });
    for (const token of sandbox.issued) sandbox.expiries.set(token, 0);
    assert.deepEqual(await calls(8), { code: 0, err: '', tokenRequests: 2 });
  });

  it('caches the token where only its user can read it, and does not return it for a wrong secret', async () => {
    await job.run('applixure token');
    const folder = join(job.home, '.local/state/applixure/tokens');
    const [file] = await readdir(folder);
    const modeOf = async (path) => (await stat(path)).mode & 0o777;
    assert.deepEqual(
      { folder: await modeOf(folder), file: await modeOf(join(folder, file)) },
      { folder: 0o700, file: 0o600 },
    );
    const { code, out } = await job.run('applixure token', { APPLIXURE_CLI_KEY_SECRET: 'wrong' });
    assert.deepEqual({ code, out }, { code: 3, out: '' });
  });

  it('gets a token when no folder is writable', async () => {
    assert.equal((await job.run(REPORT, { HOME: '/dev/null' })).code, 0);
  });
});

for (const [name, start] of Object.entries({
  glewlwyd,
  'Django OAuth Toolkit': django,
  '@node-oauth/oauth2-server': nodeOauth,
})) {
  describe(`a scheduled script, against ${name}`, () => {
    let server, job;
    before(async () => {
      server = await start();
      const settings = {
        'applixure.serverUrl': server.serverUrl,
        'applixure.endpoints': server.endpoints,
        'applixure.scopes': [SCOPE],
      };
      job = await scheduledJob({ id: 'key', secret: SECRET }, settings);
    });
    after(() => server?.stop());

    it('gets a token that the server accepts, caches it, and gets a new one with --refresh', async () => {
      const { out, err } = await job.run('applixure token && applixure token && applixure token --refresh');
      const [first, cached, refreshed] = out.split('\n');
      assert.deepEqual({ err, cached }, { err: '', cached: first });
      assert.notEqual(refreshed, first);
      assert.ok(await server.accepts(refreshed));
    });

    it('exits with 3 for a wrong secret', async () => {
      assert.equal((await job.run('applixure token', { APPLIXURE_CLI_KEY_SECRET: 'mistyped' })).code, 3);
    });
  });
}

describe('a scheduled script, in a company network', () => {
  let sandbox, company;
  before(async () => {
    sandbox = await startSandbox('axway');
    company = await startCompany(sandbox.url);
  });
  after(() => Promise.all([company?.stop(), sandbox.stop()]));

  const WORKS = /"user":"sandbox-key"/;
  for (const [name, { site = 'good', caFile = 'root.pem', variables = () => ({}) }, expected] of [
    ['a caFile beside its settings', {}, WORKS],
    ['no caFile', { caFile: '' }, /private CA issued it, set applixure.axway.caFile/],
    [
      "the system's authorities",
      { caFile: '', variables: (_at, file) => ({ SSL_CERT_FILE: file('root.pem') }) },
      WORKS,
    ],
    ['squid', { variables: (at) => ({ HTTPS_PROXY: at('squid') }) }, WORKS],
    [
      'tinyproxy in lower case, with no scheme',
      { variables: (at) => ({ https_proxy: at('tinyproxy').slice(7) }) },
      WORKS,
    ],
    [
      'squid and NODE_EXTRA_CA_CERTS',
      { caFile: '', variables: (at, file) => ({ HTTPS_PROXY: at('squid'), NODE_EXTRA_CA_CERTS: file('root.pem') }) },
      WORKS,
    ],
    [
      'NODE_EXTRA_CA_CERTS beside a caFile',
      { site: 'trustedByEditor', variables: (_at, file) => ({ NODE_EXTRA_CA_CERTS: file('public.pem') }) },
      WORKS,
    ],
    [
      'a port that squid does not allow',
      { site: 'otherPort', variables: (at) => ({ HTTPS_PROXY: at('squid') }) },
      /HTTP 403.*NO_PROXY/,
    ],
    [
      'that port in NO_PROXY',
      { site: 'otherPort', variables: (at) => ({ HTTPS_PROXY: at('squid'), NO_PROXY: '127.0.0.2' }) },
      WORKS,
    ],
    [
      'a proxy that is down',
      { variables: (at) => ({ HTTPS_PROXY: at('down') }) },
      /proxy did not pass.*Check HTTPS_PROXY/,
    ],
  ]) {
    it(`${expected === WORKS ? 'calls the API' : 'names the cause'} with ${name}`, async () => {
      const settings = { 'applixure.axway.serverUrl': company.url(site), 'applixure.axway.caFile': caFile };
      const job = await scheduledJob(
        KEY,
        settings,
        variables((proxy) => company.url(proxy, 'http'), company.path),
      );
      await copyFile(company.path('root.pem'), join(job.home, 'root.pem'));
      const { out, err } = await job.run('cd /; applixure api api/whoami');
      assert.match(out + err, expected);
    });
  }
});

describe("a global install of the repository's git URL", () => {
  let prefix;
  before(async () => {
    prefix = await mkdtemp(join(tmpdir(), 'applixure-git-'));
  });
  after(() => rm(prefix, { recursive: true, force: true }));

  it('installs a command that can get a token', async () => {
    await npm(prefix, `install --global --prefix ${prefix} git+${pathToFileURL(root)}`);
    const sandbox = await startSandbox('applixure');
    const job = await scheduledJob(KEY, sandbox.settings);
    const { code, err } = await job.run(`${prefix}/bin/applixure token`).finally(() => sandbox.stop());
    assert.deepEqual({ code, err }, { code: 0, err: '' });
  });
});

import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { simulatedJob } from '../../support/simulation/job.ts';
import { json } from '../../support/simulation/server.ts';

const KEYS = `{
  // Our customers.
  "Acme Öy": { "keyId": "acme", "secretVariable": "ACME_SECRET" },
  "Globex": { "keyId": "globex", "secretFile": "globex.secret", "readOnly": true },
  "Test": { "keyId": "test", "secretFile": "test.secret", "serverUrl": "https://test.example", "apis": { "workflow": "https://api.test.example" } },
}`;
const SETTINGS =
  '{ "applixure.serverUrl": "https://auth.example", "applixure.scopes": ["read"], "applixure.apis": { "workflow": "https://api.example" } }';

describe('a file of keys', () => {
  let folder;
  beforeEach(async () => (folder = await mkdtemp(join(tmpdir(), 'applixure-'))));
  afterEach(() => rm(folder, { recursive: true }));

  async function start(files = {}) {
    const all = {
      'keys.json': KEYS,
      'settings.json': SETTINGS,
      'globex.secret': 'globex-hush\n',
      'test.secret': 'test-hush',
      ...files,
    };
    for (const [name, content] of Object.entries(all))
      if (content !== undefined) await writeFile(join(folder, name), content);
    const usual = {
      APPLIXURE_CLI_KEYS: join(folder, 'keys.json'),
      APPLIXURE_CLI_SETTINGS: join(folder, 'settings.json'),
      ACME_SECRET: 'acme-hush',
    };
    const job = simulatedJob({ usual });
    /** Gives the key, its scopes and the hosts for a call that was sent, or else the exit code and message. */
    async function call(line, variables) {
      const before = job.api.requests.length;
      const { code, err } = await job.run(`api workflow/a ${line}`.trim(), variables);
      if (job.api.requests.length === before) return `${code}: ${err}`;
      const { url, headers } = job.api.requests.at(-1);
      const grant = job.server.requests[Number(headers.authorization.split('-')[1])];
      return `${atob(grant.headers.authorization.slice(6))} ${grant.params.scope} from ${new URL(grant.url).host} at ${new URL(url).host}`;
    }
    return { ...job, call };
  }
  const GLOBEX = 'globex:globex-hush read from auth.example at api.example';

  it("uses each name's own API key and server, and rejects a call that names no account", async () => {
    const { call } = await start();
    assert.equal(
      await call('', { APPLIXURE_CLI_ACCOUNT: 'acme öy' }),
      'acme:acme-hush read from auth.example at api.example',
    );
    assert.equal(await call('--account globex'), GLOBEX);
    assert.equal(await call('--account Test'), 'test:test-hush undefined from test.example at api.test.example');
    assert.match(await call(''), /^2: .*"Acme Öy".*"Globex".*"Test"/);
    assert.match(await call('--account Initech'), /^3: .*Add its API key/);
  });

  it('blocks writes with a read-only API key', async () => {
    const { call, run } = await start();
    for (const flags of ['-X PATCH', '--scope write', '-X PATCH --dry-run'])
      assert.match(await call(`--account Globex ${flags}`), /^3: .*read-only/);
    assert.equal((await run('token --account Globex')).code, 3);
  });

  it('fails only the customer whose secret is missing or rejected, and still lists all customers', async () => {
    const { server, call, run } = await start({ 'test.secret': undefined });
    assert.match(await call('--account Test'), /^2: .*The file in "secretFile" of Test cannot be read/);
    assert.match(await call('', { APPLIXURE_CLI_ACCOUNT: 'Acme Öy', ACME_SECRET: '' }), /^2: .*ACME_SECRET.*is empty/);
    assert.equal(await call('--account Globex'), GLOBEX);
    server.fault = () => json({ error: 'invalid_client' }, 401);
    assert.match(await call('', { APPLIXURE_CLI_ACCOUNT: 'Acme Öy' }), /^3: .*key of Acme Öy.*ACME_SECRET/);
    const { code, out } = await run('status --json');
    const rows = JSON.parse(out).providers.map(({ account, mode, usable }) => `${account} ${mode} ${usable}`);
    assert.deepEqual(
      { code, rows },
      { code: 0, rows: ['Acme Öy read-write false', 'Globex read-only true', 'Test read-write false'] },
    );
  });

  it('does not print a secret that was written in place of its file path', async () => {
    const { call } = await start({ 'keys.json': KEYS.replace('globex.secret', 'hush-hush') });
    assert.match(await call('--account Globex'), /^2: (?!.*hush).*"secretFile" of Globex cannot be read/);
  });

  for (const secret of ['s3cret-hush', 'F3A9C07B1D2E4F56', 'KEY_F3A9C07B1D2E4F56']) {
    it(`does not print ${secret} when it was written in place of its variable's name`, async () => {
      const { call } = await start({ 'keys.json': KEYS.replace('ACME_SECRET', secret) });
      const outcome = await call('', { APPLIXURE_CLI_ACCOUNT: 'Acme Öy' });
      assert.match(outcome, /^2: .*The variable that "secretVariable" names for Acme Öy is empty or not set/);
      assert.ok(!outcome.includes(secret));
    });
  }

  for (const [name, save] of Object.entries({
    'a BOM and CRLF': (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
    'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'blank lines': (text) => `\n ${text}\n\n`,
  })) {
    it(`reads a keys file and its secret file with ${name}`, async () => {
      const { call } = await start({ 'keys.json': save(KEYS), 'globex.secret': save('globex-hush\n') });
      assert.equal(await call('--account Globex'), GLOBEX);
      assert.match(await call('', { APPLIXURE_CLI_ACCOUNT: 'Acme Öy' }), /^acme:/);
    });
  }

  const changed = (from, to) => ({ 'keys.json': KEYS.replace(from, to) });
  for (const [name, files, message, variables] of [
    [
      'one Latin-1 byte in a comment',
      { 'keys.json': Buffer.concat([Buffer.from('// caf\xe9\n', 'latin1'), Buffer.from(KEYS)]) },
      /at line 1, column 7\. Save it as UTF-8/,
    ],
    ['a name twice', changed('"Test"', '"globex "'), /"globex " twice, at line 5, column 3/],
    [
      'a field twice',
      changed('"readOnly": true', '"readOnly": true, "readOnly": false'),
      /"readOnly" twice, at line 4/,
    ],
    ['a misspelt field', changed('readOnly', 'readonly'), /"Globex", at line 4.*closest match is "readOnly"/],
    ['a secret in it', changed('"secretVariable": "ACME_SECRET"', '"keySecret": "hush"'), /must not contain a secret/],
    ['two places for a secret', changed('"readOnly": true', '"secretVariable": "A"'), /either a/],
    ['a mode in quotes', changed('true', '"false"'), /true or false, with no quotes/],
    ['a number for an ID', changed('"globex"', '17'), /"keyId" must be a non-empty string/],
    [
      'a copied key',
      changed('"Test"', '"Copy": { "keyId": "acme", "secretVariable": "B" }, "Test"'),
      /same API key as "Acme Öy"/,
    ],
    ['an empty address', changed('https://test.example', ''), /"Test", at line 5.*server is empty/],
    ['no key', { 'keys.json': '{}' }, /contains no API key/],
    ['a secret of two lines', { 'globex.secret': 'globex\nhush' }, /more than one line/],
    ['a secret in a Windows code page', { 'globex.secret': Buffer.from('hüsh', 'latin1') }, /Save it as UTF-8/],
    ['a single key beside it', {}, /Both APPLIXURE_CLI_KEYS and a single API key/, { APPLIXURE_CLI_KEY_ID: 'id' }],
    [
      'a misspelt server in the settings',
      { 'settings.json': '{ "applixure.serverURL": "https://a.example" }' },
      /default server/,
    ],
  ]) {
    it(`reports a usage error for a keys file with ${name}, and sends nothing`, async () => {
      const { server, call } = await start(files);
      const outcome = await call('--account Globex', variables);
      assert.match(outcome, /^2: /);
      assert.match(outcome, message);
      assert.doesNotMatch(outcome, /hush/);
      assert.deepEqual(server.requests, []);
    });
  }

  it("only warns about an unknown setting if the API key's server is named explicitly", async () => {
    const { call, warnings } = await start({ 'settings.json': SETTINGS.replace('{', '{ "applixure.cafile": "a",') });
    assert.equal(await call('--account Globex'), GLOBEX);
    assert.match(warnings.join(), /"applixure\.cafile".*closest match is applixure\.caFile/);
  });
});

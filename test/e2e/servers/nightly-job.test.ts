// The job of docs/unattended.md, as it stands there, against Django OAuth Toolkit and Django REST Framework.
import assert from 'node:assert/strict';
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { recipesIn } from '../../support/manual.ts';
import { scheduledJob } from '../../support/packaged-command.ts';
import { itWhere } from '../../support/where.ts';
import { hasPowerShell, powerShell, QUIET } from '../shells/powershell.ts';
import { freePort, HOST, startProgram, temporaryFolder } from './program.ts';

const SECRETS = { 'acme-key': 'of-acme', 'globex-key': 'of-globex', 'initech-key': 'of-initech' };
const recipes = (language) => recipesIn('unattended.md', language);
const [DRY_RUN, SHOW_CHANGES, TRY_KEY] = recipes('sh');
const CRON = recipes('cron')[0].split(' ').slice(5).join(' ');

describe("the manual's nightly job", () => {
  let url, stop, job, folder;
  before(async () => {
    const port = await freePort();
    url = `http://${HOST}:${port}`;
    const site = join(import.meta.dirname, 'oauth/inventory_site.py');
    const args = [site, temporaryFolder(), `${HOST}:${port}`, JSON.stringify(SECRETS)];
    stop = await startProgram('/usr/bin/python3', args, port);
  });
  after(() => stop?.());

  const save = (name, text) => writeFile(join(folder, name), text, { mode: 0o700 });
  const read = (name) => readFile(join(folder, name), 'utf8');
  const inFolder = (line, variables) => job.run(`cd nightly && . ./initech.env && ${line}`, variables);
  const writes = async () => (await fetch(`${url}/control/writes`)).json();
  const writers = async () => (await writes()).map(({ by }) => by);
  const setSecret = (id, secret) => fetch(`${url}/control/secret?${new URLSearchParams({ id, secret })}`);

  const filesOfRuns = async () => (await readdir(folder)).filter((name) => name.startsWith('changes-')).sort();

  async function assertAllRenamed() {
    const renamed = (_, id) => ({
      by: 'acme-key',
      path: `/inventory/devices/${id}/`,
      body: { name: `Työasema ${id}` },
    });
    const idOf = ({ path }) => Number(/\d+/.exec(path));
    const inOrder = (await writes()).sort((a, b) => idOf(a) - idOf(b));
    assert.deepEqual(inOrder, Array.from({ length: 120 }, renamed));
  }

  beforeEach(async () => {
    job = await scheduledJob();
    folder = join(job.home, 'nightly');
    await mkdir(folder);
    const [keys, settings] = recipes('json');
    await save('keys.json', keys);
    await save('settings.json', settings.replaceAll('https://gateway.example.com', url));
    await save('nightly.sh', recipes('bash')[0]);
    await save('acme.secret', 'of-acme\n');
    await save('globex.secret', 'of-globex\r\n');
    await save('initech.env', "export INITECH_SECRET='of-initech'\n");
    await writes();
  });

  it("saves each customer's own devices, writes as each customer, and logs the writes", async () => {
    assert.deepEqual(await job.run(CRON), { code: 0, out: '', err: '' });
    for (const [name, key] of [
      ['Acme Oy', 'acme-key'],
      ['Globex', 'globex-key'],
      ['Initech', 'initech-key'],
    ]) {
      const pages = (await read(`${name}.jsonl`)).trim().split('\n');
      const owners = pages.flatMap((page) => JSON.parse(page).results).map(({ owner }) => owner);
      assert.deepEqual(owners, Array(120).fill(key));
    }
    assert.deepEqual(await writers(), ['acme-key', 'globex-key']);
    const changes = (await inFolder(SHOW_CHANGES)).out.trim().split('\n');
    assert.deepEqual(
      changes.map((line) => line.split('\t').slice(1)),
      ['Acme Oy', 'Globex'].map((name) => [name, '', 'POST', `${url}/inventory/scans/`, '200']),
    );
  });

  it('lists a write that was interrupted by a kill in the audit report', async () => {
    const write = { time: '2027-01-01T00:00:00.000Z', account: 'Acme Oy', method: 'PATCH', url, line: 7 };
    await save('changes.jsonl', `{"id":"cut\n${JSON.stringify({ id: 'a', ...write })}\n`);
    assert.match((await inFolder(SHOW_CHANGES)).out, /^2027.*\tAcme Oy\t7\tPATCH\t.*\tNO OUTCOME.*\n$/);
  });

  it('sends no write in a dry run', async () => {
    const { code, err } = await inFolder(DRY_RUN);
    assert.deepEqual({ code, writes: await writes() }, { code: 0, writes: [] });
    assert.match(err, /not sent as Acme Oy:.*"reason":"nightly".*not sent as Globex:/s);
  });

  it('stops only the customer whose secret is missing', async () => {
    await rm(join(folder, 'acme.secret'));
    const { code, err } = await job.run(CRON);
    assert.deepEqual({ code, writers: await writers() }, { code: 1, writers: ['globex-key'] });
    assert.match(err, /The file in "secretFile" of Acme Oy cannot be read/);
  });

  it('stops only the customer whose API key is rejected, until the key is rotated', async () => {
    await setSecret('globex-key', 'rotated');
    try {
      const { code, err } = await job.run(CRON);
      assert.deepEqual({ code, writers: await writers() }, { code: 1, writers: ['acme-key'] });
      assert.match(err, /key of Globex in keys\.json, with its secret in globex\.secret/);
      assert.equal((await inFolder(TRY_KEY)).code, 3);
      await save('globex.secret', 'rotated');
      assert.equal((await inFolder(TRY_KEY)).code, 0);
      assert.equal((await job.run(CRON)).code, 0);
      assert.deepEqual(await writers(), ['acme-key', 'globex-key']);
    } finally {
      await setSecret('globex-key', 'of-globex');
    }
  });

  it('skips a customer that was removed from the keys file', async () => {
    await save('keys.json', (await read('keys.json')).replace(/.*Globex.*\n/, ''));
    assert.deepEqual(
      { code: (await job.run(CRON)).code, writers: await writers() },
      { code: 0, writers: ['acme-key'] },
    );
  });

  itWhere(hasPowerShell())(
    "runs PowerShell's report and its many writes, and keeps the old report after an error",
    async () => {
      const [report, manyWrites] = recipes('powershell');
      const variables = { ...QUIET, APPLIXURE_CLI_KEYS: 'keys.json', APPLIXURE_CLI_SETTINGS: 'settings.json' };
      const runScript = async (text) => {
        await save('recipe.ps1', text);
        return inFolder(`${await powerShell()} -NoProfile -File recipe.ps1`, variables);
      };
      assert.deepEqual(await runScript(report), { code: 0, out: '', err: '' });
      const csv = await read('devices.csv');
      assert.equal(csv.trim().split('\n').at(-1), '"119","Työasema 119","acme-key"');
      assert.equal((await runScript(report.replace('devices/', 'gone/'))).code, 1);
      assert.equal(await read('devices.csv'), csv);
      assert.deepEqual(await runScript(manyWrites), { code: 0, out: '', err: '' });
      await assertAllRenamed();

      const nested = manyWrites.replace('name = $_.name', 'a = @{ b = @{ c = @{ name = $_.name } } }');
      assert.equal((await runScript(nested)).code, 0);
      assert.match((await writes())[0].body.a.b.c.name, /^Työasema/);
      assert.equal((await filesOfRuns()).length, 4);
    },
  );

  it('runs the Python recipe for many writes from a CSV file as Excel saves it', async () => {
    const rows = Array.from({ length: 120 }, (_, id) => `${id},"Työasema ${id}"\r\n`);
    await save('devices.csv', `\ufeffid,name\r\n${rows.join('')}`);
    await save('recipe.py', recipes('python')[0]);
    const { code } = await inFolder('python3 recipe.py', {
      APPLIXURE_CLI_KEYS: 'keys.json',
      APPLIXURE_CLI_SETTINGS: 'settings.json',
    });
    const [, results] = await filesOfRuns();
    assert.deepEqual({ code, results: (await read(results)).trim().split('\n').length }, { code: 0, results: 120 });
    await assertAllRenamed();
  });
});

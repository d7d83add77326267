import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WindowClient } from '../../src/bridge/client.ts';
import { simulatedJob } from '../support/simulation/job.ts';
import { json, systemError } from '../support/simulation/server.ts';
import { allowed, runCommand, socketPair } from '../support/simulation/terminal.ts';

const SOURCES = {
  async 'a window'() {
    const { world, api, client, run } = await allowed();
    world.configure({ apis: { workflow: 'https://api.example/v1' } });
    await world.run(world.windows[0].trustAll());
    return { api, account: 'ada', call: (line, env) => run(runCommand(line.split(' '), client, { env })) };
  },
  async 'a key'() {
    const { api, run } = simulatedJob();
    return { api, account: 'API key id', call: run };
  },
};

for (const [source, start] of Object.entries(SOURCES)) {
  describe(`a write by ${source}`, () => {
    let folder, log;
    beforeEach(() => {
      folder = mkdtempSync(join(tmpdir(), 'applixure-'));
      log = { APPLIXURE_CLI_LOG: join(folder, 'log') };
    });
    afterEach(() => rmSync(folder, { recursive: true }));

    it("sends no write when a variable's name lacks the CLI_ prefix", async () => {
      const { api, call } = await start();
      const { code, err } = await call('api workflow/a -X DELETE', { APPLIXURE_DRY_RUN: '1' });
      assert.deepEqual({ code, requests: api.requests }, { code: 2, requests: [] });
      assert.match(err, /Call it APPLIXURE_CLI_DRY_RUN/);
    });

    it('does not retry a GET with a method override after a 503 or a connection reset', async () => {
      for (const answer of [() => json({}, 503), () => Promise.reject(systemError('ECONNRESET'))]) {
        const { api, call } = await start();
        api.answer = answer;
        assert.match((await call('api workflow/a?_method=POST')).err, /unknown whether/);
        assert.equal(api.requests.length, 1);
      }
    });

    it('starts a new log line after a line that a full disk truncated', async () => {
      const { call } = await start();
      writeFileSync(log.APPLIXURE_CLI_LOG, '{"id":"cut');
      await call('api workflow/a -X DELETE', log);
      const [, ...whole] = readFileSync(log.APPLIXURE_CLI_LOG, 'utf8').trimEnd().split('\n');
      assert.deepEqual(
        whole.map((line) => JSON.parse(line).status),
        [undefined, 200],
      );
    });
    const logged = () =>
      readFileSync(log.APPLIXURE_CLI_LOG, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));

    for (const [flags, env] of [
      ['-X PATCH -f name=Zoë --dry-run', {}],
      ['-X PATCH -f name=Zoë', { APPLIXURE_CLI_DRY_RUN: 'TRUE' }],
      ['-H X-HTTP-Method-Override:PATCH -H name:Zoë', { APPLIXURE_CLI_DRY_RUN: '1' }],
    ]) {
      it(`prints a write without sending, logging or saving it with ${flags} ${JSON.stringify(env)}`, async () => {
        const { api, account, call } = await start();
        const { code, out, err } = await call(`api workflow/devices/1 ${flags} -o ${join(folder, 'reply')}`, {
          ...env,
          ...log,
        });
        assert.deepEqual(
          { code, out, requests: api.requests, files: readdirSync(folder) },
          { code: 0, out: '', requests: [], files: [] },
        );
        assert.match(err, new RegExp(`Dry run.* as ${account}:\n> (PATCH|GET) https://.*/devices/1\n.*Zoë`, 's'));
        assert.doesNotMatch(err, /access-/);
      });
    }

    it('sends reads but prints no token in a dry run, and treats the value 0 as off', async () => {
      const { api, call } = await start();
      assert.equal((await call('api workflow/a', { APPLIXURE_CLI_DRY_RUN: '1', ...log })).out, '{"ok":true}');
      assert.equal((await call('token', { APPLIXURE_CLI_DRY_RUN: '1' })).code, 3);
      assert.equal((await call('api workflow/a -X POST', { APPLIXURE_CLI_DRY_RUN: 'yes' })).code, 2);
      await call('api workflow/a -X POST', { APPLIXURE_CLI_DRY_RUN: '0' });
      assert.deepEqual(
        { methods: api.requests.map(({ method }) => method), files: readdirSync(folder) },
        { methods: ['GET', 'POST'], files: [] },
      );
    });

    it('logs a write before it is sent, and again with its status or error', async () => {
      const { api, account, call } = await start();
      api.answer = () => json({ linesSoFar: logged().length }, 201);
      assert.equal((await call('api workflow/a\n"b -X POST -f password=hush', log)).out, '{"linesSoFar":1}');
      api.answer = () => Promise.reject(systemError('ECONNRESET'));
      await call('api workflow/c -X DELETE', log);
      const [before, after, second, failed] = logged();
      assert.deepEqual(Object.keys(before), ['id', 'time', 'account', 'method', 'url']);
      assert.deepEqual({ ...after, time: before.time }, { ...before, account, method: 'POST', status: 201 });
      assert.match(before.url, /^https:.*\/a%0A%22b$/);
      assert.ok(second.id === failed.id && second.id !== before.id);
      assert.match(failed.error, /unknown whether/);
    });

    it("logs the write's own status when -L fetches its result", async () => {
      const { api, call } = await start();
      api.answer = ({ method }) => (method === 'POST' ? json({}, 303, { location: 'b' }) : json({}, 404));
      await call('api workflow/a -X POST -L', log);
      assert.equal(logged()[1].status, 303);
    });

    it('rejects a write to a path that contains "//", but allows a read', async () => {
      const { api, call } = await start();
      assert.equal((await call('api workflow/devices// -X DELETE')).code, 2);
      assert.equal((await call('api workflow/devices//?next=https://a.example')).code, 0);
      assert.equal((await call('api workflow/devices?next=https://a.example -X POST')).code, 0);
      assert.equal(api.requests.length, 2);
    });

    it('sends no write if the audit log cannot be written', async () => {
      const { api, call } = await start();
      const { code, err } = await call('api workflow/a -X POST', { APPLIXURE_CLI_LOG: join(folder, 'missing', 'log') });
      assert.deepEqual({ code, requests: api.requests }, { code: 1, requests: [] });
      assert.match(err, /APPLIXURE_CLI_LOG cannot be written.*Nothing was sent/);
    });

    for (const [variable, message] of [
      ['APPLIXURE_CLI_DRYRUN', /closest match is APPLIXURE_CLI_DRY_RUN/],
      ['applixure_cli_dry_run', /closest match is APPLIXURE_CLI_DRY_RUN/],
      ['APPLIXURE_CLI_READ_ONLY', /set "readOnly"/],
    ]) {
      it(`sends no write when the unknown variable ${variable} is set`, async () => {
        const { api, call } = await start();
        const { code, err } = await call('api workflow/a -X PATCH', { [variable]: '1' });
        assert.deepEqual({ code, requests: api.requests }, { code: 2, requests: [] });
        assert.match(err, message);
      });
    }

    for (const [status, headers, flags, message] of [
      [
        404,
        {},
        '-X DELETE',
        /^\napplixure: HTTP 404 Not Found from .*, for DELETE \/v1\/a as \S.*may have been deleted.*\n$/,
      ],
      [301, { location: 'a/' }, '-X POST', /did not carry out the request\. Send it again with a "\/"/],
      [302, { location: 'a/' }, '-X POST', /unknown whether the server carried out the request/],
      [429, { 'retry-after': '76' }, '-X GET', /in 76 s\. With --timeout 76/],
    ]) {
      it(`prints advice on its own line when a request gets ${status}`, async () => {
        const { api, call } = await start();
        api.answer = () => json({ detail: 'No.' }, status, headers);
        const { code, out, err } = await call(`api workflow/a ${flags}`);
        assert.deepEqual({ code, out }, { code: 1, out: '{"detail":"No."}' });
        assert.match(err, message);
      });
    }

    it('waits for a Retry-After of up to --timeout for both reads and writes', async () => {
      const { api, call } = await start();
      api.answer = () => (api.requests.length > 1 ? json({}) : json({}, 429, { 'retry-after': '76' }));
      assert.equal((await call('api workflow/a --timeout 76')).code, 0);
    });
  });
}

describe('the command', () => {
  it("tells the user to reload a window that drops the command's requests", async () => {
    const connect = async () => {
      const [socket, far] = socketPair();
      far.once('data', () => far.destroy());
      return { socket };
    };
    const { code, err } = await runCommand(['api', 'a', '-X', 'DELETE', '--dry-run'], new WindowClient(connect));
    assert.equal(code, 3);
    assert.match(err, /Reload the window/);
  });

  it("does not fall back to a window's account when a settings file is set without an API key", async () => {
    const { code, err } = await runCommand(['token'], undefined, { env: { APPLIXURE_CLI_SETTINGS: 'settings.json' } });
    assert.equal(code, 2);
    assert.match(err, /but no API key is/);
  });

  for (const [line, message] of [
    ['auth status', /no command "auth".*"applixure status"/],
    ['users api -X DELETE', /no command "users".*"applixure api"/],
    ['/v2/accounts/42/users/unmapped', /no command "\/v2\/accounts\/42\/users\/unmapped"/],
    ['tokn', /"applixure token"/],
  ]) {
    it(`suggests the right subcommand for "${line}"`, async () => {
      const { code, err } = await runCommand(line.split(' '), undefined);
      assert.equal(code, 2);
      assert.match(err, message);
    });
  }
});

// The built command, installed and started as a shell starts it, on a real socket or named pipe.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open, readdir, readFile, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../../scripts/lib/paths.ts';
import { systemClock as clock } from '../../src/core/base/clock.ts';
import { Failure } from '../../src/core/base/failure.ts';
import { CommandFiles } from '../../src/extension/terminal/command-files.ts';
import { NUMBERS } from '../support/api.ts';
import { until } from '../support/until.ts';
import { describeWhere } from '../support/where.ts';
import { Desk, WINDOWS } from '../support/windows.ts';

describe(`the installed command, through ${WINDOWS ? 'applixure.exe and a named pipe' : 'sh and a socket'}`, function () {
  this.timeout(120_000);
  let desk, work, bin, installed, files;

  /** Gives the exit code, output and errors. Those go to files, which also works under Wine. */
  async function run(line, variables = {}) {
    const inherited = Object.entries(process.env).filter(([name]) => !/^(VSCODE_APPLIXURE|PATH$)/i.test(name));
    const env = { ...Object.fromEntries(inherited), PATH: installed + delimiter + process.env.PATH, ...variables };
    const [code] = await once(spawn(`${line} >out 2>err`, { shell: true, cwd: work, env, stdio: 'ignore' }), 'exit');
    return [code, await readFile(join(work, 'out'), 'utf8'), await readFile(join(work, 'err'), 'utf8')].join('|');
  }

  before(async () => {
    desk = new Desk();
    const user = "Zoë O'Brien (R and D)";
    [work, installed] = [desk.folder(user, 'työ'), join(desk.home, user, 'local', 'bin')];
    bin = join(desk.home, user, 'long'.repeat(20), 'bin');
    files = new CommandFiles(bin, installed, { windows: desk.records, extension: root }, clock);
  });
  beforeEach(() => files.install());
  afterEach(() => desk.clear());
  after(() => desk.remove());

  it('prints the token and a newline, from long paths with spaces and accents', async () => {
    const { requests } = await desk.open('work', { folders: [work] });
    const flags = '--scope a --scope "b c" --refresh --min-valid 5 --provider Axway';
    assert.equal(await run(`applixure token ${flags}`), '0|token-of-work\n|');
    assert.deepEqual(requests, [{ provider: 'axway', scopes: ['a', 'b c'], refresh: true, minValidSeconds: 5 }]);
    const [, out] = (await run('applixure --json token')).split('|');
    assert.equal(JSON.parse(out).account, 'Zoë');
    assert.match(out, /^[ -~]+\n$/);
  });

  it('calls an API with a field that has spaces and accents, and with a file in UTF-16', async () => {
    const { calls } = await desk.open('work', { folders: [work] });
    assert.equal(await run('applixure api reports/a -f "q=a b ä" -f n=1 -o saved'), '0||');
    assert.equal(await readFile(join(work, 'saved'), 'utf8'), NUMBERS);
    await writeFile(join(work, 'body.json'), '\ufeff{"name":"Zoë"}', 'utf16le');
    assert.equal(await run('applixure api "reports/a?b=1&c=2" -X POST --input - <body.json'), `0|${NUMBERS}|`);
    assert.deepEqual(calls, [
      'GET https://api.example/v1/a?q=a%20b%20%C3%A4&n=1 ',
      'POST https://api.example/v1/a?b=1&c=2 {"name":"Zoë"}',
    ]);
    await writeFile(join(work, 'body.json'), '{"name" 1}');
    assert.match(await run('applixure api reports/a -X POST --input body.json'), /^2\|\|.*line 1, column 9/);
  });

  it('prints nothing on failure, and passes the exit code on', async () => {
    assert.match(await run('applixure token'), /^3\|\|applixure: .*Use in Terminal/);
    assert.match(await run('applixure token --what'), /^2\|\|applixure: Unknown option '--what'\. See/);
    await desk.open('work', { folders: [work], fails: new Failure('network', 'Down.') });
    assert.equal(await run('applixure token'), '1||applixure: Down.\n');
    assert.match(await run('applixure --version'), /^0\|\d+\.\d+\.\d+\n\|$/);
    for (const line of ['applixure', 'applixure --help']) assert.match(await run(line), /^0\|Calls an API.*\n\|$/s);
  });

  it("ignores the user's Node variables, and leaves them unchanged", async () => {
    await desk.open('work', { folders: [work] });
    await writeFile(join(work, 'banner.cjs'), "console.log('Hello')");
    const settings = {
      NODE_OPTIONS: '--require ./banner.cjs',
      NODE_DEBUG: 'net,module',
      NODE_EXTRA_CA_CERTS: 'missing.pem',
      NODE_V8_COVERAGE: 'coverage',
    };
    const [script, lines] = WINDOWS
      ? ['script.cmd', '@echo off\r\ncall applixure token\r\necho %NODE_OPTIONS%,%ELECTRON_RUN_AS_NODE%\r\n']
      : ['./script', '#!/bin/sh\napplixure token\necho "$NODE_OPTIONS,$ELECTRON_RUN_AS_NODE"\n'];
    await writeFile(join(work, script), lines, { mode: 0o755 });
    assert.match(await run(script, settings), /^0\|token-of-work\n--require \.\/banner\.cjs,\r?\n\|$/);
    assert.ok(!(await readdir(work)).includes('coverage'));
  });

  it('reports that Windows blocks the program, and gives the two alternatives', async () => {
    const refuse = () => Promise.reject(Object.assign(new Error(), { code: 'UNKNOWN' }));
    const blocked = new CommandFiles(bin, installed, { windows: desk.records, extension: root }, clock, refuse);
    const expected = { kind: 'blocked', message: /AppLocker.*administrator to allow it.*npm package.*applixure\.exe/ };
    await assert.rejects(blocked.install(), expected);
    await assert.rejects(blocked.requireStartable(true), expected);
    // A window that only starts up does not run the program again.
    await blocked.provide();
    await blocked.requireStartable();
  });

  it('drops an oversized, malformed or stalled socket request, and serves others meanwhile', async () => {
    const { address, requests } = await desk.open('work', { folders: [work] });
    const dropped = ['x'.repeat(600_000), '{"command":7}\n', 'GET / HTTP/1.1\r\n\r\n', '{"sco', ''].map((text) => {
      const socket = connect(address)
        .on('error', () => {})
        .resume();
      socket.write(text);
      return new Promise((resolve) => socket.once('close', resolve));
    });
    assert.equal(await run('applixure token'), '0|token-of-work\n|');
    await Promise.all(dropped);
    assert.equal(requests.length, 1);
  });

  it('says what to do when VS Code or the extension is gone, and works again once they are back', async () => {
    const { execPath } = process;
    process.execPath = join(desk.home, 'older-editor', 'node');
    await files.provide().finally(() => (process.execPath = execPath));
    assert.match(
      await run('applixure token'),
      WINDOWS
        ? /^3\|\|applixure: .* is gone\. Start VS Code/
        : /^3\|\|applixure: VS Code has been updated, moved or removed\. Start it/,
    );
    await rm(bin, { recursive: true });
    assert.match(
      await run('applixure token'),
      /^3\|\|applixure: .*(has been removed\. Install it|is gone\. Start VS Code)/,
    );
    await files.provide();
    assert.match(await run('applixure --version'), /^0\|/);
  });

  describeWhere(!WINDOWS)('with POSIX files and signals', () => {
    it('appends to a log with -o /dev/stdout', async () => {
      await desk.open('work', { folders: [work] });
      assert.equal(
        await run('(echo old >log; applixure api reports/a -o /dev/stdout >>log; cat log)'),
        `0|old\n${NUMBERS}|`,
      );
    });

    it('keeps the mode of an existing file, and a symbolic link to it', async () => {
      await desk.open('work', { folders: [work] });
      const line =
        '(echo old >kept; chmod 666 kept; ln -sf kept link; applixure api reports/a -o link; cat kept; ls -l kept)';
      assert.ok((await run(line)).startsWith(`0|${NUMBERS}-rw-rw-rw-`));
    });

    it('waits for a pending request after Ctrl-C, exits on the second Ctrl-C, and says which lines are left', async () => {
      const answer = (url) => (url.endsWith('b') ? new Promise(() => {}) : new Response('ok'));
      const { calls } = await desk.open('work', { folders: [work], answer, speed: 1 });
      const command = spawn(join(installed, 'applixure'), ['batch', '-'], { cwd: work, env: {} });
      command.stdin.end(['a', 'b', 'c'].map((path) => `{"method":"DELETE","target":"reports/${path}"}\n`).join(''));
      await until(() => calls.length === 2);
      command.kill('SIGINT');
      await sleep(300);
      assert.equal(command.signalCode, null);
      command.kill('SIGINT');
      const [message, [, signal]] = await Promise.all([command.stderr.toArray(), once(command, 'exit')]);
      assert.deepEqual({ signal, callCount: calls.length }, { signal: 'SIGINT', callCount: 2 });
      assert.match(message.join(''), /Interrupted\. 1 of 3 requests succeeded.* carried out line 2,.* --lines "3"\n$/);
    });

    it('exits on Ctrl-C during a download with -o, and leaves no file', async () => {
      const { calls } = await desk.open('work', { folders: [work], answer: () => new Promise(() => {}), speed: 1 });
      const command = spawn(join(installed, 'applixure'), ['api', 'reports/a', '-o', 'late'], { cwd: work, env: {} });
      await until(() => calls.length === 1);
      command.kill('SIGINT');
      const [, signal] = await once(command, 'exit');
      assert.equal(signal, 'SIGINT');
      assert.deepEqual(
        (await readdir(work)).filter((name) => /late|part$/.test(name)),
        [],
      );
    });

    it('exits on Ctrl-C while a FIFO blocks', async () => {
      const { calls } = await desk.open('work', { folders: [work], answer: () => new Response(Buffer.alloc(1e6)) });
      await run('mkfifo fifo');
      const idleReader = await open(join(work, 'fifo'), 'r+');
      const command = spawn(join(installed, 'applixure'), ['api', 'reports/a', '-o', 'fifo'], { cwd: work, env: {} });
      await idleReader.read(Buffer.alloc(1));
      command.kill('SIGINT');
      const [, signal] = await once(command, 'exit').finally(() => idleReader.close());
      assert.deepEqual({ signal, calls: calls.length }, { signal: 'SIGINT', calls: 1 });
    });
  });

  it('neither overwrites nor removes a file that it did not write', async () => {
    const name = WINDOWS ? 'applixure.exe' : 'applixure';
    const path = join(installed, name);
    await files.uninstall();
    assert.deepEqual(await readdir(installed), []);
    await writeFile(path, 'mine');
    await assert.rejects(files.install(), /exists, and this extension did not write it/);
    await files.uninstall();
    assert.deepEqual(await readdir(installed), [name]);
    assert.equal(await readFile(path, 'utf8'), 'mine');
    await rename(path, join(work, 'mine'));
    if (WINDOWS) return;
    await symlink(join(bin, 'applixure'), path);
    await assert.rejects(files.install(), /did not write it/).finally(() => rm(path));
  });
});

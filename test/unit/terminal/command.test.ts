// The built command, started through its launcher as a shell starts it, on a real socket or named pipe.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdir, mkdtemp, readFile, rm, stat } from 'node:fs/promises';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { root } from '../../../scripts/paths.ts';
import { systemClock as clock } from '../../../src/base/clock.ts';
import { randomId } from '../../../src/base/crypto.ts';
import { installLaunchers } from '../../../src/terminal/launchers.ts';
import { NODE_VARIABLE, SOCKET_VARIABLE } from '../../../src/terminal/protocol.ts';
import { socketAddress, TokenSocket } from '../../../src/terminal/socket.ts';
import { until } from '../../support/until.ts';

const WINDOWS = process.platform === 'win32';
const TOKEN = { access_token: 'the-token', token_type: 'Bearer', expires_at: null, scope: 'a', account: 'Zoë' };

describe(`the applixure command, through ${WINDOWS ? 'cmd and a named pipe' : 'sh and a socket'}`, function () {
  this.timeout(120_000);
  let home, bin, address, sockets, requests;

  async function listen(response = { token: TOKEN }) {
    sockets.push(new TokenSocket(address, async (request) => (requests.push(request), response), clock));
    await sockets.at(-1).listen();
    return sockets.at(-1);
  }

  /** Its output goes to files, which also works under Wine. */
  async function run(line, variables = { [SOCKET_VARIABLE]: address, [NODE_VARIABLE]: process.execPath }) {
    const env = {
      ...process.env,
      PATH: process.env.PATH + delimiter + bin,
      [SOCKET_VARIABLE]: undefined,
      [NODE_VARIABLE]: undefined,
      ...variables,
    };
    const [code] = await once(
      spawn(`applixure ${line} >out 2>err`, { shell: true, cwd: home, env, stdio: 'ignore' }),
      'exit',
    );
    return { code, out: await readFile(join(home, 'out'), 'utf8'), err: await readFile(join(home, 'err'), 'utf8') };
  }

  before(async () => {
    home = await mkdtemp(join(tmpdir(), 'applixure-'));
    bin = join(home, "Zoë O'Brien (R and D)", 'long'.repeat(30), 'bin');
    await installLaunchers(bin, join(root, 'dist/cli.cjs'), clock);
  });
  beforeEach(() => ([address, sockets, requests] = [socketAddress(randomId()), [], []]));
  afterEach(async () => {
    for (const socket of sockets) socket.close();
    if (!WINDOWS) await rm(dirname(address), { recursive: true, force: true });
  });
  after(() => rm(home, { recursive: true }));

  it('prints the token and a newline, from a long path with spaces and accents', async () => {
    await listen();
    assert.deepEqual(await run('token --scope a --scope "b c" --refresh --min-valid 5 --provider axway'), {
      code: 0,
      out: 'the-token\n',
      err: '',
    });
    assert.deepEqual(requests, [{ provider: 'axway', scopes: ['a', 'b c'], refresh: true, minValidSeconds: 5 }]);
    const { out } = await run('token --json');
    assert.deepEqual([JSON.parse(out), /^[ -~]+\n$/.test(out)], [TOKEN, true]);
  });

  it('prints nothing on failure, and passes the exit code on', async () => {
    const outcome = async (...args) => Object.values(await run(...args)).join('|');
    assert.match(await outcome('token'), /^3\|\|applixure: .*window .* is closed/);
    assert.match(await outcome('token', {}), /^3\|\|applixure: .*Use in Terminal/);
    assert.match(await outcome('token --what'), /^2\|\|applixure: Unknown option '--what'\. See/);
    await listen({ exitCode: 1, message: 'Down.' });
    assert.equal(await outcome('token'), '1||applixure: Down.\n');
    assert.match(await outcome('--version'), /^0\|\d+\.\d+\.\d+\n\|$/);
    assert.match(await outcome('--help'), /^0\|Prints an access token/);
  });

  it('drops an oversized, malformed or stalled request, and answers others meanwhile', async () => {
    await listen();
    const dropped = ['x'.repeat(20_000), '{"scopes":7}\n', 'GET / HTTP/1.1\r\n\r\n', '{"sco', ''].map((text) => {
      const socket = connect(address)
        .on('error', () => {})
        .on('data', assert.fail);
      socket.write(text);
      return new Promise((resolve) => socket.once('close', resolve));
    });
    assert.equal((await run('token')).out, 'the-token\n');
    await Promise.all(dropped);
    assert.equal(requests.length, 1);
  });

  it('is answered by a second window of the workspace once the first has closed', async () => {
    const first = await listen();
    await listen({ token: { ...TOKEN, access_token: 'second' } });
    assert.equal((await run('token')).out, 'the-token\n');
    first.close();
    await until(async () => (await run('token')).out === 'second\n', 60_000);
  });

  if (!WINDOWS) {
    it('listens in a folder that only this user can enter, and in no other', async () => {
      await mkdir(dirname(address));
      await chmod(dirname(address), 0o755);
      await assert.rejects(listen(), /Other users can reach the folder/);
      await rm(dirname(address), { recursive: true });
      await listen();
      assert.equal((await stat(dirname(address))).mode & 0o777, 0o700);
    });

    it('takes over the socket that a killed window left behind', async () => {
      await mkdir(dirname(address), { mode: 0o700 });
      const script =
        "require('net').createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))";
      await once(spawn(process.execPath, ['-e', script, address]), 'exit');
      assert.ok((await stat(address)).isSocket());
      await listen();
      assert.equal((await run('token')).code, 0);
    });
  }
});

import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdir, readFile, rm, stat, symlink, utimes, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WindowClient } from '../../src/bridge/client.ts';
import { findWindow } from '../../src/bridge/find-window.ts';
import { systemDesktop } from '../../src/bridge/reach-window.ts';
import { addressFor } from '../../src/bridge/socket.ts';
import { VARIABLES } from '../../src/bridge/window-record.ts';
import { randomId } from '../../src/core/base/crypto.ts';
import { sleep, until } from '../support/until.ts';
import { itWhere } from '../support/where.ts';
import { Desk, WINDOWS } from '../support/windows.ts';

const TMUX = { TMUX: '/tmp/tmux-1/default,7,0' };

describe('choosing the window for a command', () => {
  let desk, work, reports, other;
  before(() => {
    desk = new Desk();
    [work, reports, other] = [desk.folder('Zoë at work'), desk.folder('Zoë at work', 'reports'), desk.folder('other')];
  });
  afterEach(() => desk.clear());
  after(() => desk.remove());

  /** The account whose token comes back, or the exit code and message. */
  function answer(folder, env = {}, { extension = desk.home, account = undefined } = {}) {
    const desktop = systemDesktop({ windows: desk.records, extension }, () => folder);
    const client = new WindowClient((choice) => findWindow({ desktop, env, choice }));
    return client.token({ account }, { scopes: [], refresh: false, minValidSeconds: 0 }).then(
      (token) => token.access_token.replace('token-of-', ''),
      ({ exitCode, message }) => `${exitCode}: ${message}`,
    );
  }
  async function closedSince(window, seconds) {
    window.presence.close();
    await sleep(50);
    const then = new Date(Date.now() - seconds * 1000);
    await utimes(window.record, then, then);
  }

  it('fails at once, and names the cause, when Windows denies access to an elevated window', async () => {
    await desk.open('work', { folders: [work] });
    const denied = Object.assign(new Error(), { code: 'EPERM' });
    const sockets = { isWindows: true, connect: () => new PassThrough().destroy(denied) };
    const desktop = systemDesktop({ windows: desk.records, extension: desk.home }, () => work, sockets);
    desktop.clock = { steady: () => 0, after: () => assert.fail('It waited.') };
    await assert.rejects(findWindow({ desktop, env: {}, choice: {} }), {
      exitCode: 3,
      message: /running as administrator/,
    });
  });

  it('chooses the window whose folder contains the current folder, and the deepest of several', async () => {
    await desk.open('outer', { folders: [other, work] });
    assert.equal(await answer(work), 'outer');
    assert.equal(await answer(reports), 'outer');
    assert.equal(await answer(other), 'outer');
    await desk.open('inner', { folders: [reports] });
    assert.equal(await answer(work), 'outer');
    assert.equal(await answer(reports), 'inner');
    for (const outside of [desk.home, desk.folder('Zoë at work too'), join(desk.home, 'deleted')])
      assert.match(await answer(outside), /^3: No open VS Code window.*Use in Terminal/);
  });

  it('fails instead of guessing between windows that allow different accounts', async () => {
    await desk.open('one', { folders: [work], account: 'ada' });
    await desk.open('two', { folders: [work], account: 'ada' });
    assert.equal(await answer(reports), 'ada');
    const third = await desk.open('three', { folders: [work], account: 'grace' });
    assert.match(await answer(reports), /^3: The windows .*three.* allow different accounts/);
    await closedSince(third, 5);
    const waiting = answer(reports);
    await closedSince(third, 60);
    assert.equal(await waiting, 'ada');
  });

  it("uses only the terminal's own window, even if that window has no record", async () => {
    const own = await desk.open('own', { folders: [other] });
    await desk.open('work', { folders: [work] });
    assert.equal(await answer(work, own.terminal), 'own');
    assert.equal(await answer(work, { [VARIABLES.socket]: own.address }), 'own');
    assert.match(await answer(work, { [VARIABLES.workspace]: 'never-allowed' }), /^3: No account.*Use in Terminal/);
    await closedSince(own, 60);
    assert.match(await answer(work, own.terminal), /^3: .*window of this terminal is closed/);
  });

  for (const multiplexer of [TMUX, { STY: '7.pts-0.host' }]) {
    it(`chooses by folder under ${Object.keys(multiplexer)}, and uses the inherited window only if it is the only one`, async () => {
      const env = { ...(await desk.open('first', { folders: [other] })).terminal, ...multiplexer };
      assert.equal(await answer(desk.home, env), 'first');
      await desk.open('second', { folders: [work] });
      assert.equal(await answer(reports, env), 'second');
      assert.equal(await answer(other, env), 'first');
      assert.match(await answer(desk.home, env), /^3: No open VS Code window/);
    });
  }

  it("uses the terminal's own window when VS Code itself was started in tmux", async () => {
    const own = await desk.open('own', { folders: [other] });
    await desk.open('work', { folders: [work] });
    assert.equal(await answer(work, { ...own.terminal, ...TMUX, [VARIABLES.multiplexer]: TMUX.TMUX }), 'own');
  });

  it('waits for a window that is reloading, and does not use the window of a parent folder', async () => {
    await desk.open('outer', { folders: [work] });
    const inner = await desk.open('inner', { folders: [reports] });
    await closedSince(inner, 5);
    const answers = Promise.all([answer(reports), answer(other, inner.terminal)]);
    await sleep(400);
    await inner.reopen();
    assert.deepEqual(await answers, ['inner', 'inner']);
  });

  it('ignores a window that was closed a while ago, and a damaged record', async () => {
    await closedSince(await desk.open('inner', { folders: [reports] }), 60);
    for (const [at, text] of ['', '{"addr', 'null', '{"folders":7}'].entries())
      await writeFile(join(desk.records, `${at}.json`), text);
    assert.match(await answer(reports), /^3: The VS Code window that allowed this folder is closed/);
    assert.match(await answer(reports, {}, { extension: join(desk.home, 'gone') }), /^3: The extension .* removed/);
  });

  for (const [name, leave] of Object.entries({
    closes: (window) => closedSince(window, 60),
    'has been closed for a month': (window) => closedSince(window, 30 * 24 * 3600),
    'stops or signs out': (window) => window.presence.withdraw(),
  })) {
    it(`does not use a parent folder's window with another account when the folder's own ${name}, unless the call names that account`, async () => {
      await leave(await desk.open('inner', { folders: [reports], account: 'grace' }));
      const outer = await desk.open('outer', { folders: [work], account: 'ada' });
      assert.match(await answer(reports), /^3: .*--account: "ada"/);
      assert.match(await answer(reports, { ...outer.terminal, ...TMUX }), /^3: /);
      assert.equal(await answer(reports, {}, { account: 'Ada' }), 'ada');
    });

    it(`does not use a multi-root window with the same folder and another account when the folder's own ${name}`, async () => {
      await leave(await desk.open('inner', { folders: [reports], account: 'grace' }));
      await desk.open('several', { folders: [other, reports], account: 'ada' });
      assert.match(await answer(reports), /^3: .*--account: "ada"/);
      assert.equal(await answer(reports, {}, { account: 'Ada' }), 'ada');
      assert.equal(await answer(other), 'ada');
    });
  }

  it('uses the window of a parent folder if it allows the same account', async () => {
    await closedSince(await desk.open('inner', { folders: [reports], account: 'ada' }), 60);
    await desk.open('outer', { folders: [work], account: 'ada' });
    assert.equal(await answer(reports), 'ada');
  });

  it('uses the newest window of a workspace, and an older one again after the newest has closed', async () => {
    const older = await desk.open('work', { folders: [work], account: 'older' });
    const newer = await desk.open('work', { folders: [work], account: 'newer', address: older.address });
    await until(async () => (await answer(work)) === 'newer');
    await older.show();
    assert.equal(JSON.parse(await readFile(newer.record)).accounts.applixure, 'newer');
    assert.equal(await answer(work), 'newer');
    await closedSince(newer, 11);
    assert.equal(await answer(work), 'older');
  });

  it('restores a window record that was deleted, and removes the records of last month', async () => {
    const old = await desk.open('old');
    await closedSince(old, 30 * 24 * 3600);
    const { record } = await desk.open('work', { folders: [work] });
    await assert.rejects(stat(old.record), { code: 'ENOENT' });
    await rm(record);
    await until(async () => (await answer(work)) === 'work');
  });

  it("neither reads nor changes a newer version's record, warns once, and still serves its own terminals", async () => {
    const window = await desk.open('work', { folders: [work] });
    window.presence.close();
    await sleep(50);
    const newer = JSON.stringify({ ...JSON.parse(await readFile(window.record)), version: 2 });
    await writeFile(window.record, newer);
    await closedSince(window, 30 * 24 * 3600);
    const { presence, warnings } = await window.reopen();
    await sleep(500);
    assert.equal(await answer(work, window.terminal), 'work');
    assert.match(await answer(work), /^3: No open VS Code window/);
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], /newer version.*delete .*work\.json/);
    await presence.withdraw();
    assert.equal(await readFile(window.record, 'utf8'), newer);

    await window.reopen();
    await rm(window.record);
    await until(async () => (await answer(work)) === 'work');
  });

  itWhere(WINDOWS)('takes a drive letter and a path in either case', async () => {
    await desk.open('work', { folders: [work[0].toLowerCase() + work.slice(1)] });
    const record = join(desk.records, 'work.json');
    assert.equal(await answer(reports.toUpperCase()), 'work');
    assert.equal(await answer(reports.toLowerCase()), 'work');
    await writeFile(record, JSON.stringify({ ...JSON.parse(await readFile(record)), folders: [work.toLowerCase()] }));
    assert.equal(await answer(reports), 'work');
  });

  itWhere(!WINDOWS)('is found through a link to its folder', async () => {
    await symlink(work, join(desk.home, 'link'));
    await desk.open('work', { folders: [join(desk.home, 'link')] });
    assert.equal(await answer(reports), 'work');
    assert.equal(await answer(join(desk.home, 'link/reports')), 'work');
  });

  itWhere(!WINDOWS)(
    'keeps its record and its socket where only this user can enter, and listens nowhere else',
    async () => {
      const { address, record } = await desk.open('work');
      const modes = [dirname(address), desk.records, record].map(async (path) => (await stat(path)).mode & 0o777);
      assert.deepEqual(await Promise.all(modes), [0o700, 0o700, 0o600]);
      const secret = randomId();
      const open = addressFor(secret);
      await mkdir(dirname(open));
      await chmod(dirname(open), 0o755);
      await assert.rejects(desk.open('other', { secret }), /Other users can access the folder/);
    },
  );

  itWhere(!WINDOWS)(
    'brings back a socket that was swept away, and takes over one that a killed window left',
    async () => {
      const secret = randomId();
      const address = addressFor(secret);
      await mkdir(dirname(address), { mode: 0o700 });
      const script =
        "require('net').createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))";
      await once(spawn(process.execPath, ['-e', script, address]), 'exit');
      await desk.open('work', { folders: [work], secret });
      assert.equal(await answer(work), 'work');
      await rm(dirname(address), { recursive: true });
      assert.equal(await answer(work), 'work');
    },
  );
});

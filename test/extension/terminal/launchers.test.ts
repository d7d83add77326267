import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { batchFile, shellScript } from '../../../src/extension/terminal/launchers.ts';

const windows = (env = {}) => ({ isWindows: true, env });
const SHARES = { NODE_UNC_HOST_ALLOWLIST: 'files\\wsl$' };

describe('the launcher for cmd', () => {
  const script = (path) => batchFile({ paths: [path], ifGone: '' }, 'C:\\Users\\Zoë\\AppData\\Local\\Account\\bin');

  it('is ASCII wherever a path can be named so', () => {
    assert.match(script('C:\\100% sure\\Code.exe'), /^[ -~\r\n]*=C:\\100%% sure\\Code\.exe"[ -~\r\n]*$/);
    assert.match(script('c:\\users\\zoë\\AppData\\Code.exe'), /^[ -~\r\n]*=%~dp0(\.\.\\){3}Code\.exe"[ -~\r\n]*$/);
    const launch = { paths: ['C:\\Zoë\\Code.exe'], ifGone: '' };
    const onShare = batchFile(launch, '\\\\server\\Zoë\\bin', windows({ LOCALAPPDATA: 'C:\\Zoë' }));
    assert.match(onShare, /^[ -~\r\n]*=%LOCALAPPDATA%\\Code\.exe"[ -~\r\n]*$/);
  });

  it('reads any other path as UTF-8', () => {
    assert.match(script('D:\\Työ\\Code.exe'), /chcp 65001.*\r\nset .*=D:\\Työ\\Code\.exe"\r\nchcp %applixure_page%/);
  });

  it('allows the network shares that VS Code allows, and no others', () => {
    const launch = { paths: ['C:\\Code.exe'], ifGone: '', isNode: true };
    assert.ok(batchFile(launch, 'C:\\bin', windows(SHARES)).includes('set "NODE_UNC_HOST_ALLOWLIST=files\\wsl$"'));
    assert.doesNotMatch(batchFile(launch, 'C:\\bin', windows()), /UNC/);
  });
});

if (process.platform === 'linux') {
  describe('the launcher for sh, as it is written on Windows', () => {
    let folder;
    before(async () => (folder = await mkdtemp(join(tmpdir(), 'applixure-'))));
    after(() => rm(folder, { recursive: true }));

    async function launcher(paths, env = {}) {
      const path = join(folder, 'applixure');
      await writeFile(path, shellScript({ paths, ifGone: 'Gone.', isNode: true }, windows(env)), { mode: 0o755 });
      return path;
    }

    it('tells a WSL terminal what is true, and what to do', async () => {
      const { status, stderr } = spawnSync(await launcher(['C:\\Programs\\Code.exe']), { encoding: 'utf8' });
      assert.equal(status, 3);
      assert.match(stderr, /^applixure: This is a WSL terminal.*Use a PowerShell/);
    });

    it('allows the network shares that VS Code allows', async () => {
      const args = ['-p', 'process.env.NODE_UNC_HOST_ALLOWLIST'];
      assert.equal(spawnSync(await launcher([process.execPath], SHARES), args).stdout.toString(), 'files\\wsl$\n');
    });

    it('prints the message of a captured call once, and keeps its output and exit code', async () => {
      // As Code.exe does, this program loses what it writes to a terminal.
      const program = join(folder, 'program');
      await writeFile(program, '#!/bin/sh\necho output\n[ -t 2 ] || echo message >&2\nexit 3\n', { mode: 0o755 });
      const line = `captured=$(${await launcher([program])}); echo "$? $captured"`;
      // `script` gives the line a terminal.
      const { stdout } = spawnSync('script', ['-qc', line, '/dev/null'], { env: { ...process.env, SHELL: '/bin/sh' } });
      assert.equal(stdout.toString(), 'message\r\n3 output\r\n');
    });
  });
}

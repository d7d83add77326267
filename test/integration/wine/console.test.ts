// The command through applixure.exe, on a Node that is no console program, in a console whose screen tmux reads.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import manifest from '../../../package.json' with { type: 'json' };
import { buildLauncher, launcher } from '../../../scripts/lib/launcher.ts';
import { root } from '../../../scripts/lib/paths.ts';
import { compileForWindows, prepareWine, windowsPath, wineEnv, wineHome } from '../../../scripts/lib/wine.ts';
import { until } from '../../support/until.ts';

/** Marks a program as one with windows of its own, as Code.exe is. */
function withoutConsole(program) {
  const SUBSYSTEM_OFFSET = 92;
  program.writeUInt16LE(2, program.readUInt32LE(0x3c) + SUBSYSTEM_OFFSET);
  return program;
}

describe('applixure.exe', () => {
  const work = mkdtempSync(join(tmpdir(), 'applixure-'));
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-S', join(work, 'tmux'), ...args], { cwd: work, env: wineEnv, encoding: 'utf8' });
  const installed = join(work, 'R&D työ', 'installed');
  const read = (name) => readFileSync(join(work, name), 'utf8');
  const calls = () => JSON.parse(read('calls'));
  let window;
  let sessions = 0;

  before(async () => {
    const node = join(work, 'Code.exe');
    writeFileSync(node, withoutConsole(readFileSync(await prepareWine())));
    cpSync(join(root, 'dist'), join(work, 'dist'), { recursive: true });
    await compileForWindows(['test/integration/wine/window.ts'], 'window.mjs');
    window = spawn('wine', [node, windowsPath(join(wineHome, 'window.mjs'))], {
      cwd: work,
      env: wineEnv,
      stdio: 'ignore',
    });
    await until(() => existsSync(join(work, 'calls')), 100_000);
  });
  after(() => {
    window?.kill();
    if (sessions) tmux('kill-server');
    rmSync(work, { recursive: true, force: true, maxRetries: 5 });
  });

  /** Runs lines in a new console. Wine's cmd reads no UTF-8, so the command is found by PATH. */
  function openConsole(lines, program = undefined) {
    const name = `console-${sessions++}`;
    writeFileSync(join(work, `${name}.bat`), ['@echo off', ...lines, 'echo exit code %errorlevel%', ''].join('\r\n'));
    tmux(
      'new',
      '-d',
      '-s',
      name,
      '-x',
      '200',
      '-y',
      '100',
      '-e',
      `WINEPATH=${windowsPath(installed)}`,
      program ?? `wine cmd /k ${name}.bat`,
    );
    const screenWith = (end) =>
      until(() => {
        const screen = tmux('capture-pane', '-p', '-J', '-t', name).trimEnd();
        assert.match(screen, end);
        return screen;
      }, 60_000);
    return { screenWith, press: (key) => tmux('send-keys', '-t', name, key) };
  }
  const screenAfter = (...lines) => openConsole(lines).screenWith(/exit code -?\d/);

  it('matches the binary that its source builds', () => {
    buildLauncher(join(work, 'rebuilt.exe'));
    assert.ok(readFileSync(join(work, 'rebuilt.exe')).equals(readFileSync(launcher)), 'Run "npm run build:launcher".');
  });

  it('replaces the old scripts in a folder with spaces, accents and an ampersand', async () => {
    assert.deepEqual(readdirSync(installed).sort(), ['applixure.exe', 'applixure.launch']);
    assert.match(await screenAfter('applixure --version'), RegExp(`^${manifest.version}\\s+exit code 0`));
  });

  it('passes on arguments that have no quotes, as PowerShell gives them', async () => {
    const args = ['api', 'reports/x?a=1&b=2', '-f', 'name=R&D|<ä>^%PATH%', '-f', 'quote=a "b" \\'];
    const code = `require('child_process').spawnSync('applixure', ${JSON.stringify(args)}, { stdio: 'ignore' })`;
    writeFileSync(join(work, 'spawn.cjs'), code);
    await screenAfter('start /wait Code.exe spawn.cjs');
    const url = await until(() => calls().find((call) => call.includes('/x?')));
    const query = Object.fromEntries(new URL(url.split(' ')[1]).searchParams);
    assert.deepEqual(query, { a: '1', b: '2', name: 'R&D|<ä>^%PATH%', quote: 'a "b" \\' });
  });

  it('prints an indented response with correct accents and escaped control characters', async () => {
    const screen = await screenAfter('applixure api reports/person -X POST');
    assert.match(screen, /\{\s+"name": "Zoë Müller",\s+"note": "\\u009b2J"\s+\}.*exit code 0/s);
    assert.doesNotMatch(await screenAfter('applixure api reports/accents'), /[^ä€\s\w:\\>.-]/);
  });

  it('saves a response to a file, and shows the progress', async () => {
    assert.match(await screenAfter('applixure api reports/slow -o saved'), /Received 0\.3 MB.*exit code 0/s);
    assert.equal(read('saved').length, 300_000);
  });

  it('passes a captured response and standard input through byte for byte', async () => {
    writeFileSync(join(work, 'body'), '"aä"');
    await screenAfter('applixure api reports/bytes -X PUT --input - <body >captured');
    assert.ok(readFileSync(join(work, 'captured')).every((byte, at) => byte === at % 251));
    assert.equal(readFileSync(join(work, 'captured')).length, 300_000);
    await until(() => calls().includes('PUT https://api.example/v1/bytes "aä"'));
  });

  it("shows a failure's message once and in order, wherever the other output goes", async () => {
    assert.match(
      await screenAfter('applixure api reports/missing'),
      /^nothing here\s+applixure: HTTP 404(?!.*HTTP 404).*exit code 1/s,
    );
    assert.match(
      await screenAfter('applixure token --what >captured'),
      /^applixure: Unknown option '--what'.*exit code 2/s,
    );
    assert.equal(read('captured'), '');
    assert.match(await screenAfter('applixure api reports/missing 2>errors'), /^nothing here\s+exit code 1/);
    assert.match(read('errors'), /^applixure: HTTP 404/);
    assert.doesNotMatch(
      await screenAfter('applixure token >NUL', 'applixure api reports/missing >NUL 2>NUL'),
      /token-of|nothing|HTTP/,
    );
  });

  it('ends when its reader closes the pipe', async () => {
    const code = `const command = require('child_process').spawn('applixure', ['api', 'reports/endless']);
      command.stdout.once('data', () => command.stdout.destroy());
      command.on('exit', (code) => require('fs').writeFileSync('ended', String(code)));`;
    writeFileSync(join(work, 'head.cjs'), code);
    await screenAfter('start /wait Code.exe head.cjs');
    assert.equal(read('ended'), '0');
  });

  it('can be updated while it runs, and then stops a batch on Ctrl-C and says where', async () => {
    const lines = ['a', 'never', 'c'].map((path) => `{"method":"DELETE","target":"reports/${path}"}\n`);
    writeFileSync(join(work, 'three'), lines.join(''));
    // Wine's cmd closes its console at Ctrl-C.
    const { screenWith, press } = openConsole([], 'trap : INT; wine applixure batch three; sleep 100');
    await until(() => calls().some((call) => call.includes('/never')), 60_000);

    appendFileSync(join(work, 'dist/applixure.exe'), 'newer');
    writeFileSync(join(work, 'update'), '');
    await until(() => existsSync(join(work, 'updated')), 30_000);
    assert.match(readFileSync(join(installed, 'applixure.exe'), 'latin1'), /newer$/);

    press('C-c');
    await screenWith(/Press Ctrl-C again/);
    await sleep(4000);
    press('C-c');
    await screenWith(/Interrupted\. 1 of 3 requests succeeded.*--lines "3"/s);
    assert.ok(!calls().some((call) => call.includes('/c ')));
  });

  it('says which file is gone, and exits with 3', async () => {
    const script = join(work, 'R&D työ', 'bin', 'applixure.cjs');
    renameSync(script, `${script}.away`);
    const screen = await screenAfter('applixure token').finally(() => renameSync(`${script}.away`, script));
    assert.match(screen, /työ\\bin\\applixure\.cjs is gone.*exit code 3/s);
  });
});

// The command through its real .cmd launchers, on a Windows console whose screen tmux reads.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import manifest from '../../../package.json' with { type: 'json' };
import { compileForWindows, prepareWine, windowsPath, wineEnv, wineHome } from '../../../scripts/lib/wine.ts';
import { until } from '../../support/until.ts';

/** cmd opens CON for writing only, which is the console that Code.exe has. */
const WRITE_ONLY = '>CON 2>CON';

describe("the command on Code.exe's console", () => {
  const work = mkdtempSync(join(tmpdir(), 'applixure-'));
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-S', join(work, 'tmux'), ...args], { cwd: work, env: wineEnv, encoding: 'utf8' });
  let window;
  let sessions = 0;

  before(async () => {
    const node = await prepareWine();
    await compileForWindows(['test/integration/wine/window.ts'], 'window.mjs');
    window = spawn('wine', [node, windowsPath(join(wineHome, 'window.mjs'))], {
      cwd: work,
      env: wineEnv,
      stdio: 'ignore',
    });
    await until(() => existsSync(join(work, 'ready')), 100_000);
  });
  after(() => {
    window?.kill();
    if (sessions) tmux('kill-server');
    rmSync(work, { recursive: true, force: true, maxRetries: 5 });
  });

  const writeBatch = (name, lines) => writeFileSync(join(work, name), ['@echo off', ...lines, ''].join('\r\n'));

  // The lines use `cmd /c`, as PowerShell does. Wine's `call` turns every failing exit code into 1.
  /** Runs lines in a new console, and gives what it shows once that matches `end`. */
  async function screenAfter(lines, end = /exit code \d/) {
    const name = `console-${sessions++}`;
    const path = `set "PATH=${windowsPath(join(work, 'installed'))};%PATH%"`;
    const temp = ['mkdir temp 2>nul', `set "TEMP=${windowsPath(join(work, 'temp'))}"`];
    writeBatch(`${name}.bat`, [path, ...temp, ...lines, 'echo exit code %errorlevel%']);
    tmux('new', '-d', '-s', name, '-x', '200', '-y', '100', `wine cmd /k ${name}.bat`);
    return until(() => {
      // Wine's cmd prints this line for each redirection to CON.
      const screen = tmux('capture-pane', '-p', '-t', name).replaceAll('Invalid function.', '').trimEnd();
      assert.match(screen, end);
      return screen;
    }, 100_000);
  }

  it('prints its version and help', async () => {
    const screen = await screenAfter([
      `cmd /c applixure --version ${WRITE_ONLY}`,
      `cmd /c applixure --help ${WRITE_ONLY}`,
    ]);
    assert.ok(screen.includes(manifest.version), screen);
    assert.match(screen, /Calls an API.*exit code 0/s);
  });

  it('prints a reply indented, with its accents right and its control characters spelled out', async () => {
    const screen = await screenAfter([`cmd /c applixure api reports/person -X POST ${WRITE_ONLY}`]);
    assert.match(screen, /\{\n {2}"name": "Zoë Müller",\n {2}"note": "\\u009b2J"\n\}.*exit code 0/s);
  });

  it('saves a reply, and shows its progress', async () => {
    const screen = await screenAfter([`cmd /c applixure api reports/slow -o saved ${WRITE_ONLY}`]);
    assert.match(screen, /Received 0\.3 MB.*exit code 0/s);
    assert.equal(readFileSync(join(work, 'saved')).length, 300_000);
  });

  it("prints a failure's message once", async () => {
    const screen = await screenAfter([`cmd /c applixure api reports/missing ${WRITE_ONLY}`]);
    assert.match(screen, /nothing here\s+applixure: HTTP 404.*exit code 1/s);
    assert.equal(screen.match(/HTTP 404/g).length, 1);
  });

  it('prints nothing that was sent to NUL', async () => {
    const screen = await screenAfter([
      'cmd /c applixure token >NUL',
      'cmd /c applixure api reports/missing >NUL 2>NUL',
    ]);
    assert.doesNotMatch(screen, /token-of|nothing here|HTTP/);
  });

  it('prints the message of a captured call once, keeps its exit code, and leaves no file', async () => {
    const screen = await screenAfter(['cmd /c applixure token --what >captured']);
    assert.match(screen, /applixure: Unknown option '--what'.*exit code 2/s);
    assert.equal(screen.match(/Unknown option/g).length, 1);
    assert.equal(readFileSync(join(work, 'captured'), 'utf8'), '');
    assert.deepEqual(readdirSync(join(work, 'temp')), []);
  });

  it('keeps the messages of parallel calls apart', async () => {
    const names = ['one', 'two', 'three', 'four'];
    for (const name of names)
      writeBatch(`${name}.bat`, [
        `cmd /c applixure token --${name} >${name}.out 2>${name}.err`,
        `echo finished ${name}`,
      ]);
    await screenAfter(
      names.map((name) => `start /b cmd /c ${name}.bat`),
      /(finished.*){4}/s,
    );
    for (const name of names)
      assert.match(
        readFileSync(join(work, `${name}.err`), 'utf8'),
        new RegExp(`^applixure: [^\\n]*--${name}'[^\\n]*\\r\\n$`),
      );
  });
});

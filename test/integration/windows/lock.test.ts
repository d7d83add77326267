import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

describe('the lock on Windows', () => {
  it('lets one of three processes hold the lock at a time, while a fourth keeps every new file open for 30 ms', async () => {
    assert.equal(process.platform, 'win32');
    const home = await mkdtemp(join(tmpdir(), 'applixure-'));
    await mkdir(join(home, 'storage'));
    const run = async (role) => {
      await once(
        spawn(process.execPath, ['contestant.mjs', role, home], { stdio: ['ignore', 'inherit', 'inherit'] }),
        'exit',
      );
      return JSON.parse(await readFile(join(home, `${role}.json`), 'utf8'));
    };
    const scanner = run('scanner');
    const windows = await Promise.all(['a', 'b', 'c'].map(run)).finally(() => writeFile(join(home, 'stop'), ''));
    const [{ held }, slowestMs] = [await scanner, Math.max(...windows.map((each) => each.slowestMs))];
    console.log(`      The scanner held ${held} files. The slowest turn took ${Math.round(slowestMs)} ms.`);

    assert.ok(held >= 30, 'The scanner held too few files to prove anything.');
    assert.deepEqual(
      windows.map(({ overlaps, warnings }) => ({ overlaps, warnings })),
      Array(3).fill({ overlaps: 0, warnings: [] }),
    );
    // Not a measure of speed: only waiting out a claim that was left behind takes this long.
    assert.ok(slowestMs < 10_000);
    assert.deepEqual(await readdir(join(home, 'storage')), ['count']);
    assert.equal(await readFile(join(home, 'storage/count'), 'utf8'), '60');
    await rm(home, { recursive: true });
  });
});

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { version } from '../../package.json';
import { root } from '../../scripts/lib/paths.ts';
import { describeWhere } from '../support/where.ts';

describeWhere(process.platform !== 'win32')("the command's compile cache", () => {
  let home, state;
  beforeEach(() => {
    home = mkdtempSync(join(tmpdir(), 'applixure-'));
    state = join(home, '.local/state/applixure');
    mkdirSync(state, { recursive: true, mode: 0o700 });
  });
  afterEach(() => rmSync(home, { recursive: true }));

  function printedVersion() {
    const args = [join(root, 'dist/applixure.cjs'), '--version'];
    return execFileSync(process.execPath, args, { env: { HOME: home }, encoding: 'utf8' }).trim();
  }

  it('writes the compile cache once, and replaces it when it belongs to another build', () => {
    printedVersion();
    const file = join(state, 'compile-cache', readdirSync(join(state, 'compile-cache'))[0]);
    const { ino } = statSync(file);
    assert.equal(printedVersion(), version);
    assert.equal(statSync(file).ino, ino);

    writeFileSync(file, readFileSync(file).fill('x', 0, 8));
    assert.equal(printedVersion(), version);
    assert.notEqual(readFileSync(file, 'latin1').slice(0, 8), 'xxxxxxxx');
  });

  it('does not use a compile cache in a folder that other users can write to', () => {
    chmodSync(state, 0o777);
    assert.equal(printedVersion(), version);
    assert.deepEqual(readdirSync(state), []);
  });
});

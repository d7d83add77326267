import assert from 'node:assert/strict';
import { mkdtemp, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { tokensFolder } from '../../src/bridge/places.ts';
import { makeFolder } from '../../src/core/base/make-folder.ts';
import { itWhere } from '../support/where.ts';

describe('making a folder', () => {
  let home;
  beforeEach(async () => (home = await mkdtemp(join(tmpdir(), 'applixure-'))));
  afterEach(() => rm(home, { recursive: true, maxRetries: 5 }));

  it('creates the parent folders too, even for several concurrent callers', async () => {
    const path = join(home, 'a', 'b', 'c');
    await Promise.all([makeFolder(path), makeFolder(path), makeFolder(path)]);
    assert.ok((await stat(path)).isDirectory());
  });

  it("fails when a file already exists at the folder's path", async () => {
    await writeFile(join(home, 'a'), '');
    await assert.rejects(makeFolder(join(home, 'a')), { code: 'EEXIST' });
  });

  itWhere(process.platform === 'linux')('gives up on a file system that takes no folders', async () => {
    await assert.rejects(makeFolder('/proc/no-home/tokens'), { code: 'ENOENT' });
  });
});

describe('the folder for tokens', () => {
  it('never caches tokens in the current folder, even if a job leaves the home variables empty', () => {
    const { env } = process;
    const saved = ['HOME', 'LOCALAPPDATA'].map((name) => [name, env[name]]);
    try {
      for (const [name] of saved) env[name] = '';
      assert.ok(isAbsolute(tokensFolder()), tokensFolder());
    } finally {
      for (const [name, value] of saved) {
        if (value === undefined) delete env[name];
        else env[name] = value;
      }
    }
  });
});

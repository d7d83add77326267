import assert from 'node:assert/strict';
import { chown, mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tokensFolder } from '../../src/bridge/places.ts';
import { openTokenFolder } from '../../src/command/keys/token-folder.ts';
import { systemClock } from '../../src/core/base/clock.ts';
import { describeWhere } from '../support/where.ts';

describe('the token folder of an API key', () => {
  const { env } = process;
  let scratch, before;
  beforeEach(async () => {
    before = { ...env };
    scratch = await mkdtemp(join(tmpdir(), 'applixure-'));
    for (const name of ['home', 'tmp']) await mkdir(join(scratch, name));
    Object.assign(env, {
      HOME: join(scratch, 'home'),
      LOCALAPPDATA: join(scratch, 'home'),
      TMPDIR: join(scratch, 'tmp'),
    });
  });
  afterEach(async () => {
    for (const name of ['HOME', 'LOCALAPPDATA', 'TMPDIR']) {
      if (name in before) env[name] = before[name];
      else delete env[name];
    }
    await rm(scratch, { recursive: true });
  });

  it("caches tokens in the user's home folder", async () => {
    assert.equal((await openTokenFolder(systemClock)).path, tokensFolder());
  });

  describeWhere(process.getuid?.() === 0)('for root', () => {
    it("uses a temporary folder when root runs with another user's home", async () => {
      await chown(env.HOME, 12345, 12345);
      assert.ok((await openTokenFolder(systemClock)).path);
      assert.deepEqual(
        { home: await readdir(env.HOME), temporary: await readdir(env.TMPDIR) },
        { home: [], temporary: ['applixure-tokens-0'] },
      );
    });
  });
});

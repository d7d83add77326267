import assert from 'node:assert/strict';
import { chown, mkdir, mkdtemp, readdir, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tokensFolder } from '../../src/bridge/places.ts';
import { openSharedFolder } from '../../src/command/keys/token-cache.ts';
import { systemClock } from '../../src/core/base/clock.ts';
import { Time } from '../support/simulation/time.ts';

describe("the folder of a key's tokens", () => {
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

  it("loses the files that nobody has written for a day, but not a newer version's", async () => {
    const { sweep } = await openSharedFolder(systemClock);
    const files = {
      'old.sealed': '{"version":1}',
      'old.draft': '',
      'newer.sealed': '{"version":2}',
      'fresh.sealed': '',
    };
    const twoDaysAgo = new Date(Date.now() - 48 * 3_600_000);
    for (const [name, text] of Object.entries(files)) {
      await writeFile(join(tokensFolder(), name), text);
      if (name !== 'fresh.sealed') await utimes(join(tokensFolder(), name), twoDaysAgo, twoDaysAgo);
    }
    await sweep();
    assert.deepEqual((await readdir(tokensFolder())).sort(), ['fresh.sealed', 'newer.sealed']);
  });

  it('takes over the lock of a killed process that had the same id', async () => {
    const time = new Time();
    const { lock } = await openSharedFolder({
      ...time.clock(),
      after: (ms, action) => ((time.now += ms), systemClock.after(0, action)),
    });
    await writeFile(join(tokensFolder(), `name.dead.${process.pid}.lock`), '1');
    assert.ok((await lock.hold('name', async () => time.now)) < 5000);
  });

  if (process.getuid?.() === 0) {
    it("is a temporary one for root in another user's home", async () => {
      await chown(env.HOME, 12345, 12345);
      assert.ok(await openSharedFolder(systemClock));
      assert.deepEqual([await readdir(env.HOME), await readdir(env.TMPDIR)], [[], ['applixure-tokens-0']]);
    });
  }
});

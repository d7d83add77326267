import assert from 'node:assert/strict';
import { assertOneTo } from '../../support/count.ts';
import { json } from '../../support/simulation/server.ts';
import { allowed } from '../../support/simulation/terminal.ts';

/** An API that says 401 to every token under `refusing/`. */
async function start() {
  const parts = await allowed();
  parts.world.configure({ apis: { reports: 'https://api.example/v1', files: 'https://files.example' } });
  await parts.world.run(parts.win.trustAll());
  parts.server.lifetime = 3600;
  parts.api.answer = ({ url }) => json({}, url.includes('refusing') ? 401 : 200);
  async function loop(count, target, ...flags) {
    const codes = [];
    for (let at = 0; at < count; at++) codes.push((await parts.applixure('api', target(at), ...flags)).code);
    return codes;
  }
  const revoke = () => parts.server.accessTokens.forEach((token) => (token.expires = 0));
  return { ...parts, loop, revoke };
}

describe('an API that always responds with 401', () => {
  for (const [name, target] of Object.entries({
    'one path': () => 'reports/refusing',
    'many paths': (at) => `reports/refusing/${at}`,
  })) {
    it(`refreshes at most 20 times in 200 calls to ${name}, and a concurrent script loses no write`, async () => {
      const { world, loop, run } = await start();
      const [reads, writes] = await run(
        Promise.all([loop(200, target), loop(200, () => 'reports/good', '-X', 'POST')]),
      );
      assertOneTo(20, world.refreshes());
      assert.deepEqual(
        { readExitCodes: new Set(reads), writeExitCodes: new Set(writes) },
        { readExitCodes: new Set([1]), writeExitCodes: new Set([0]) },
      );
    });
  }

  it('refreshes no more often when 16 scripts call the rejecting API at once', async () => {
    const { world, api, loop, run } = await start();
    await run(
      Promise.all(Array.from({ length: 16 }, (_, script) => loop(13, (at) => `reports/refusing/${script}/${at}`))),
    );
    assert.equal(new Set(api.requests.map(({ url }) => url)).size, 16 * 13);
    assertOneTo(20, world.refreshes());
  });

  for (const target of ['files/a', 'reports/good']) {
    it(`still replaces a really revoked token immediately for ${target}`, async () => {
      const { loop, revoke, run } = await start();
      await run(loop(30, () => 'reports/refusing'));
      for (let time = 0; time < 12; time++) {
        revoke();
        assert.deepEqual(await run(loop(1, () => target)), [0]);
      }
    });
  }
});

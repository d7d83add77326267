import assert from 'node:assert/strict';
import { SOURCES } from '../support/simulation/token-sources.ts';

for (const [source, start] of Object.entries(SOURCES)) {
  describe(`a flag that api and batch share, with ${source}`, () => {
    const SUBCOMMANDS = { api: 'api workflow/a -X DELETE', batch: 'batch -' };
    for (const [name, line] of Object.entries(SUBCOMMANDS)) {
      let parts;
      beforeEach(async () => (parts = await start({ withKey: true })));
      const input = [Buffer.from('{"method":"DELETE","target":"workflow/a"}')];
      const call = (flags) => parts.call(`${line} ${flags}`, {}, { input });

      it(`${name} --scope sends the write with a token for that scope`, async () => {
        const { code, err } = await call('--scope admin');
        assert.deepEqual({ code, err }, { code: 0, err: '' });
        assert.equal(parts.server.requests.at(-1).params.scope, 'admin');
        assert.equal(
          parts.api.requests[0].headers.authorization,
          `Bearer ${[...parts.server.accessTokens.keys()].at(-1)}`,
        );
      });

      for (const flag of ['--account nobody', '--provider axway', '--dry-run']) {
        it(`${name} ${flag} sends no write`, async () => {
          const { code } = await call(flag);
          assert.deepEqual(
            { failed: code > 0, requests: parts.api.requests },
            { failed: flag !== '--dry-run', requests: [] },
          );
        });
      }

      it(`${name} --timeout limits the wait for a response`, async () => {
        parts.api.answer = () => new Promise(() => {});
        assert.match((await call('--timeout 7')).err, /within 7 s/);
      });

      it(`${name} --verbose shows the request without its token`, async () => {
        assert.match((await call('--verbose')).err, /^> DELETE https:.*^> authorization: \(hidden\)$/ms);
      });
    }
  });
}

import assert from 'node:assert/strict';
import { json } from '../support/simulation/server.ts';
import { SOURCES } from '../support/simulation/token-sources.ts';

for (const [source, start] of Object.entries(SOURCES)) {
  describe(`applixure status --check, with ${source}`, () => {
    for (const [name, fault, exitCode] of [
      ['issues a token', undefined, 0],
      ['rejects the secret', () => json({ error: 'invalid_client' }, 401), 3],
      ['rejects the scopes', () => json({ error: 'invalid_scope' }, 400), 3],
      ['is down', () => json({}, 503), 1],
    ]) {
      it(`exits with ${exitCode} from --check when the server ${name}, even if the old token is valid, and prints no token`, async () => {
        const { call, server, allow, session, run } = await start();
        await call('token');
        if (allow) await run(allow(session, true));
        Object.assign(server, { fault, requests: [] });
        const { code, out, err } = await call('status --check');
        assert.deepEqual(
          { code, hasSentRequests: server.requests.length > 0 },
          { code: exitCode, hasSentRequests: true },
        );
        assert.doesNotMatch(out + err, /access-/);
      });
    }
  });
}

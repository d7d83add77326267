// The outages of the failure table. The refusals are followed button by button in test/e2e/slow/ways-back.test.ts.
import assert from 'node:assert/strict';
import { meaningOf } from '../../../src/core/base/failure-table.ts';
import { checkConnection } from '../../../src/extension/sign-in/connection-check.ts';
import { json, systemError } from '../../support/simulation/server.ts';
import { signedIn } from '../../support/simulation/world.ts';

const HOST = { uriScheme: 'vscode', web: false };
const NETWORK = 'Network (DNS or proxy)';
const fails = (code, details) => () => Promise.reject(systemError(code, details));

const OUTAGES = [
  ['no connection', fails('ECONNREFUSED'), NETWORK],
  ['no DNS', fails('ENOTFOUND'), NETWORK],
  ['a proxy that is down', fails('ECONNREFUSED', { port: 3128 }), NETWORK],
  ['an expired certificate', fails('CERT_HAS_EXPIRED'), 'TLS'],
  ['a login page', () => new Response('<html>'), 'Token endpoint'],
  ...[302, 404, 405, 408, 429, 503].map((status) => [`HTTP ${status}`, () => json({}, status), 'Token endpoint']),
];

describe('an outage', () => {
  for (const [name, fault, step] of OUTAGES) {
    it(`offers Check Connection after ${name}, which fails at ${step}, and recovers by itself`, async () => {
      const { win, session, server, run, pass } = await signedIn();
      const key = await run(win.signInWithKey('id', 'hush'));
      await pass(101_000);
      server.fault = fault;
      for (const { account } of [session, key]) {
        const failure = await run(win.token([], account.id).then(assert.fail, (error) => error));
        assert.deepEqual(meaningOf(failure).remedies, ['Check Connection']);
      }
      assert.equal(
        (await run(checkConnection({ ...win, server: () => win.config.server, host: HOST }))).failed.step,
        step,
      );
      assert.deepEqual(win.notices, []);

      server.fault = undefined;
      await pass(5000);
      for (const { account } of [session, key]) assert.ok(server.isLive(await run(win.token([], account.id))));
      assert.deepEqual(win.tokens.failing(), []);
    });
  }
});

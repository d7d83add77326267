import assert from 'node:assert/strict';
import { json, systemError } from '../../support/simulation/server.ts';
import { World } from '../../support/simulation/world.ts';

describe('the code exchange', () => {
  async function signInAfter(...answers) {
    const world = new World();
    const win = await world.open();
    world.server.fault = () => {
      if (answers.length === 1) world.server.fault = undefined;
      return answers.shift()();
    };
    const outcome = await world.run(win.signIn().catch((error) => error));
    return { outcome, requests: world.server.requests.length };
  }

  for (const status of [500, 503]) {
    it(`retries the code exchange after HTTP ${status}`, async () => {
      const { outcome, requests } = await signInAfter(() => json({}, status));
      assert.deepEqual({ label: outcome.account.label, requests }, { label: 'ada', requests: 2 });
    });
  }

  it('reports the outage when the retried code exchange gets invalid_grant', async () => {
    const { outcome } = await signInAfter(
      () => json({}, 503),
      () => json({ error: 'invalid_grant' }, 400),
    );
    assert.match(outcome.message, /unavailable \(HTTP 503\)/);
  });

  it('does not retry the code exchange when the connection broke after the code was sent', async () => {
    const { outcome, requests } = await signInAfter(() => Promise.reject(systemError('ECONNRESET')));
    assert.deepEqual({ unsent: outcome.unsent, requests }, { unsent: false, requests: 1 });
  });
});

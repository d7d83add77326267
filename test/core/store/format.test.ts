import assert from 'node:assert/strict';
import { readSample, worldOf } from '../../support/simulation/samples.ts';

describe('a sample of format 2', () => {
  const sample = readSample('format-2.json');
  const { state, ...head } = JSON.parse(sample.secrets.state);

  for (const [copy, parts] of Object.entries({
    secret: { files: {} },
    'sealed file': { secrets: { state: JSON.stringify({ version: head.version, key: head.key }) } },
  })) {
    it(`opens whole from its ${copy}`, async () => {
      const win = await worldOf({ ...sample, ...parts }).open();
      assert.deepEqual(win.store.state, state);
      assert.ok(win.sessions.visible.length > 1 && win.sessions.visible.some(({ backoff }) => backoff));
    });
  }
});

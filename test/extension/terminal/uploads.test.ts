import assert from 'node:assert/strict';
import { MemoryBudget } from '../../../src/bridge/memory-budget.ts';
import { sleep } from '../../support/until.ts';

describe('the memory for uploads', () => {
  it('holds no more than its total at once, and is free again after a failure', async () => {
    const budget = new MemoryBudget(100);
    let held = 0;
    let most = 0;
    const upload = (fails) =>
      budget.run(32, async () => {
        held += 32;
        most = Math.max(most, held);
        await sleep(1);
        held -= 32;
        if (fails) throw new Error('It broke.');
      });
    const results = await Promise.allSettled(Array.from({ length: 10 }, (_, at) => upload(at < 4)));
    assert.deepEqual(
      { most, succeeded: results.filter(({ status }) => status === 'fulfilled').length },
      { most: 96, succeeded: 6 },
    );
  });
});

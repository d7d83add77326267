import assert from 'node:assert/strict';
import { allowed, terminalIn } from '../../support/simulation/terminal.ts';

describe('the terminal permission', () => {
  for (const failing of [/folder\.write/, /folder\.(write|rename|remove)/]) {
    it(`keeps terminal use stopped after a reload, although ${failing.source} fails`, async () => {
      const { world, win, session, permission, run } = await allowed();
      win.fails = (operation) => failing.test(operation);
      await run(permission.stop([session.account.id]));
      win.crash();
      assert.equal((await run(terminalIn(await world.open()).applixure('token'))).code, 3);
    });
  }

  it('does not claim that terminal use has stopped permanently if nothing could be stored', async () => {
    const { win, session, permission, run } = await allowed();
    win.fails = (operation) => /write|store/.test(operation);
    await run(permission.stop([session.account.id]));
    assert.match(win.store.unsavedProblem.message, /a reload may undo it/);
    assert.deepEqual(permission.allowed(), []);
  });
});

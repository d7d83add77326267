import assert from 'node:assert/strict';
import { allowed, terminalIn } from '../../support/simulation/terminal.ts';

const NAME = 'terminal.work';

describe('the terminal permission', () => {
  it('reads what versions 0.2 and 0.3 stored', async () => {
    const { win, session, permission, run } = await allowed();
    await run(
      win.vault.write(NAME, { socketId: 's', accounts: { applixure: { account: session.account, signOuts: 0 } } }),
    );
    assert.deepEqual(permission.allowed(), [
      { providerId: 'applixure', account: session.account, readOnly: false, inUse: true },
    ]);
  });

  it('allows a window of those versions nothing, as it knows no read-only', async () => {
    const { win } = await allowed();
    assert.deepEqual(win.vault.get(NAME).accounts, {});
  });

  for (const failing of [/folder\.write/, /folder\.(write|rename|remove)/]) {
    it(`stays stopped after a reload, though ${failing.source} fails`, async () => {
      const { world, win, permission, run } = await allowed();
      win.fails = (operation) => failing.test(operation);
      await run(permission.stop(() => true));
      win.crash();
      assert.equal((await run(terminalIn(await world.open()).applixure('token'))).code, 3);
    });
  }

  it('does not claim to be stopped for good if nothing could be stored', async () => {
    const { win, permission, run } = await allowed();
    win.fails = (operation) => /write|store/.test(operation);
    await assert.rejects(run(permission.stop(() => true)), /a reload may undo it/);
    assert.deepEqual(permission.allowed(), []);
  });
});

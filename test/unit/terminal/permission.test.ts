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

  it('shows those versions one account with full rights, and nothing that they would get wrong', async () => {
    const { win, session, allow, run } = await allowed();
    const seenByOlder = () => win.vault.get(NAME).accounts;
    assert.deepEqual(seenByOlder(), { applixure: { account: session.account, signOuts: 0 } });
    await run(allow(session, true));
    assert.deepEqual(seenByOlder(), {});
    await run(allow(session));
    await run(allow(await run(win.signIn('grace'))));
    assert.deepEqual(seenByOlder(), {});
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

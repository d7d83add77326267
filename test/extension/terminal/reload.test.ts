import assert from 'node:assert/strict';
import { FOLDERS, Office } from '../../support/simulation/office.ts';

/** An allowed window that has just gone, and a way to call it that also gives the seconds which the call took. */
async function windowHasGone() {
  const office = new Office(1);
  const { world, workspaces, accounts } = office;
  const [workspace] = workspaces;
  await world.run(office.start());
  await world.run(workspace.terminal.permission.allow({ account: accounts.ada, readOnly: false }));
  await world.pass(1000);
  workspace.close();
  async function call() {
    const began = world.time.now;
    const { code, err } = await office.run(FOLDERS[0], ['api', 'reports/a']);
    return { code, err, seconds: Math.round((world.time.now - began) / 1000) };
  }
  return { world, workspace, call, notes: office.notes };
}

describe('a call whose window does not respond', () => {
  for (const seconds of [5, 30, 55]) {
    it(`completes the call after a window reload that takes ${seconds} s`, async () => {
      const { world, workspace, call } = await windowHasGone();
      const calling = call();
      await world.pass(seconds * 1000);
      await world.run(workspace.open());
      assert.deepEqual(await world.run(calling), { code: 0, err: '', seconds });
    });
  }

  it('says once why it is waiting, and only after a few seconds', async () => {
    const { world, call, notes } = await windowHasGone();
    const calling = call();
    await world.pass(2000);
    assert.deepEqual(notes, []);
    await world.run(calling);
    assert.equal(notes.length, 1);
    assert.match(notes[0], /^Waiting .* for the VS Code window/);
  });

  it('reports the window as closed after it has been gone for a minute', async () => {
    const { world, call } = await windowHasGone();
    await world.pass(10_000);
    const { code, err, seconds } = await world.run(call());
    assert.deepEqual({ code, seconds }, { code: 3, seconds: 50 });
    assert.match(err, /window that allowed this folder is closed/);
  });

  it('fails immediately if the window has been gone for a while', async () => {
    const { world, call } = await windowHasGone();
    await world.pass(23_000);
    const { code, seconds } = await world.run(call());
    assert.deepEqual({ code, seconds }, { code: 3, seconds: 0 });
  });
});

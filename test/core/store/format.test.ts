import assert from 'node:assert/strict';
import { encrypt } from '../../../src/core/base/crypto.ts';
import { stateFileName } from '../../../src/core/store/state-file.ts';
import { readSample, worldOf } from '../../support/simulation/samples.ts';
import { User } from '../../support/simulation/user.ts';

describe('a sample of format 2', () => {
  const sample = readSample('format-2.json');
  const { state, ...head } = JSON.parse(sample.secrets.state);

  for (const [copy, parts] of Object.entries({
    secret: { files: {} },
    'sealed file': { secrets: { state: JSON.stringify({ version: head.version, key: head.key }) } },
  })) {
    it(`reads all data of a stored format 2 sample from its ${copy}`, async () => {
      const win = await worldOf({ ...sample, ...parts }).open();
      assert.deepEqual(win.store.state, state);
      assert.ok(win.sessions.visible.length > 1 && win.sessions.visible.some(({ backoff }) => backoff));
    });
  }
});

describe('a stored document with a value that this version does not know', () => {
  /** A world in which both copies of the sample have been changed by `edit`. */
  function worldWithEdit(edit) {
    const sample = readSample('format-2.json');
    const { version, key, generation, state } = JSON.parse(sample.secrets.state);
    const accounts = Object.values(state.servers).flatMap((server) => Object.values(server.accounts));
    edit(accounts.flatMap(({ sessions }) => Object.values(sessions)).find(({ backoff }) => backoff));
    const sealed = encrypt(key, JSON.stringify({ generation, state }));
    const files = { [stateFileName(key)]: JSON.stringify({ version, labelOwners: state.labelOwners, sealed }) };
    return worldOf({ ...sample, files, secrets: { state: JSON.stringify({ version, key, generation, state }) } });
  }

  it('keeps every account when a backoff has an unknown kind of failure', async () => {
    const expected = (await worldWithEdit(() => {}).open()).labels();
    const win = await worldWithEdit(({ backoff }) => (backoff.kind = 'renamed')).open();
    assert.deepEqual(win.labels(), expected);
    assert.ok(expected.length > 1 && win.sessions.all.every(({ backoff }) => !backoff));
  });

  for (const lost of ['neither copy', 'the file']) {
    it(`tells the user and overwrites nothing when an essential field is invalid and ${lost} is missing`, async () => {
      const world = worldWithEdit((session) => (session.granted = 'all'));
      if (lost === 'the file') world.files.clear();
      const before = structuredClone({ secrets: world.secrets, files: world.files });
      const user = new User(await world.open());
      await user.toast('cannot open the stored accounts');
      await assert.rejects(world.run(user.win.signIn('alan')), /cannot read the stored accounts/);
      await world.pass(60_000);
      assert.deepEqual({ secrets: world.secrets, files: world.files }, before);
    });
  }

  it('signs in again after the user confirms Start Afresh', async () => {
    const world = worldWithEdit((session) => (session.granted = 'all'));
    const user = new User(await world.open());
    await user.press('cannot open the stored accounts', 'Start Afresh…');
    await user.dialog('Start Afresh');
    await world.run(user.win.signIn('alan'));
    assert.deepEqual((await world.open()).labels(), ['alan']);
  });
});

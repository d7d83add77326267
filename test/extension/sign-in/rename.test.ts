import assert from 'node:assert/strict';
import { signedIn } from '../../support/simulation/world.ts';

async function twoPeople() {
  const parts = await signedIn({ watching: true });
  const { win, run } = parts;
  const grace = await run(win.signIn('grace'));
  const rename = ({ account }, label) => run(win.rename(account, label));
  return { ...parts, ada: parts.session, grace, rename };
}

describe('Rename Account', () => {
  it("keeps the account's id, and applies the new name to every session, window and later sign-in", async () => {
    const { world, win, ada, rename, run } = await twoPeople();
    await run(win.signIn('ada', ['more']));
    await rename(ada, 'Acme');
    const again = await run(win.signIn('ada'));
    assert.deepEqual(again.account, { id: ada.account.id, label: 'Acme' });
    assert.deepEqual((await world.open()).labels(), ['grace', 'Acme', 'Acme']);
  });

  it('never gives a name to another person, in any letter case, even after it was given up', async () => {
    const { win, ada, grace, rename, run } = await twoPeople();
    await rename(ada, 'Acme');
    await rename(ada, 'Acme Ltd');
    await assert.rejects(rename(grace, 'acme ltd'), /Choose a new one/);
    for (const givenUp of ['ada', 'ACME']) assert.equal(await rename(grace, givenUp), false);
    assert.equal((await run(win.signIn('aCMe'))).account.label, 'aCMe 2');
    await rename(ada, 'ACME');
  });

  it('keeps VS Code from giving another account to an extension that chose the old name', async () => {
    const { win, ada, grace, rename, run } = await twoPeople();
    await rename(ada, 'Acme');
    const answer = await run(win.providerSessions.get([]));
    assert.equal(answer.filter(({ id }) => id === grace.id).length, 2);
  });
});

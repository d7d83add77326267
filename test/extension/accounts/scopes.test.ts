import assert from 'node:assert/strict';
import { asked, oneServer, PRODUCTION } from '../../support/simulation/one-server.ts';

describe('Choose Scopes', () => {
  for (const [others, expected] of [
    [[], ['read', 'users:manage']],
    [['grace'], ['read']],
  ]) {
    it(`leaves the scopes setting as ${expected} when there are ${others.length} other accounts`, async () => {
      const { world, win, user, ada, run } = await oneServer();
      await run(win.signIn('ada', ['read'], { replaces: ada.id }));
      for (const other of others) await run(win.signIn(other, ['read']));
      await user.accountAction('ada', 'Choose Scopes');
      await user.choose('users:manage');
      await user.enter();
      await user.logIn('ada');
      assert.deepEqual(win.accounts.get(ada.account.id).scopes, ['read', 'users:manage']);
      assert.deepEqual(world.settings.scopes, expected);
    });
  }
});

describe('an ended account that comes back through Sign in to Applixure', () => {
  it('tells the user which scopes it lost, and gets them back from the button', async () => {
    const { win, user, ada, end, run } = await oneServer();
    await end(ada);
    user.command('applixure.signIn');
    await user.logIn('ada');
    await user.press('without these scopes that it had: write', 'Sign In with Its Scopes');
    assert.equal(asked(await user.logIn('ada')), 'read write as app at auth.example');
    const [session] = await run(win.tokens.get([]));
    assert.deepEqual(session.granted, ['read', 'write']);
  });

  it('shows no notification when the settings have all of its scopes', async () => {
    const { user, ada, end } = await oneServer({ ...PRODUCTION, scopes: ['read', 'write'] });
    await end(ada);
    user.command('applixure.signIn');
    await user.logIn('ada');
    assert.deepEqual(user.win.labels(), ['ada']);
    assert.equal(user.editor.toast('without these scopes'), undefined);
  });
});

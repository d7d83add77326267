import assert from 'node:assert/strict';
import { json, jwt } from '../../support/simulation/server.ts';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';

const QUESTION = 'Which account did you just sign in with?';

/** A server that names nobody, and one account for each name, signed in by the person with that name in lower case. */
async function withAccounts(...names) {
  const world = new World({ watching: true });
  world.server.reshape = (reply) => ({ ...reply, id_token: undefined });
  world.configure({ endpoints: { revocation: '/revoke' } });
  const win = await world.open();
  const user = new User(win);
  const sessions = {};
  for (const label of names) {
    sessions[label] = await world.run(win.signIn(label.toLowerCase(), ['read']));
    await world.run(win.rename(sessions[label].account, label));
  }
  async function end(label) {
    world.server.fault = () => json({ error: 'invalid_grant' }, 400);
    await assert.rejects(world.run(win.tokens.refresh(win.sessions.of(sessions[label].account.id)[0])), /has ended/);
    world.server.fault = undefined;
  }
  const consumer = (scopes, label) =>
    user.commands
      .signInFlowOf('applixure')
      .forConsumer(scopes, sessions[label]?.account.id)
      .catch((error) => error);
  const people = () =>
    win.sessions.all.map(({ account, accessToken }) => `${account.label}: ${world.server.personOf(accessToken)}`);
  return { world, win, user, sessions, end, consumer, people, run: world.run };
}

async function addAccount(user) {
  user.command('applixure.manageAccounts');
  await user.choose('Add an account');
  await user.choose('Sign in with the browser');
}

describe('at a server that does not say who signed in', () => {
  it('forces no login and asks no question at the first sign-in', async () => {
    const { user, people } = await withAccounts();
    user.command('applixure.signIn');
    assert.equal((await user.logIn('acme')).searchParams.get('prompt'), null);
    assert.deepEqual(people(), ['Applixure account: acme']);
  });

  const SIGN_INS = [
    ['Sign In Again', ['Acme'], 'Acme', ({ user }) => user.accountAction('Acme', 'Sign In Again')],
    [
      'Sign In Again beside another account',
      ['Acme', 'Globex'],
      undefined,
      ({ user }) => user.accountAction('Globex', 'Sign In Again'),
      'Globex',
    ],
    [
      'a consumer that names an account',
      ['Acme', 'Globex'],
      undefined,
      ({ consumer }) => void consumer([], 'Globex'),
      'Globex',
    ],
    ["a consumer's second scope", ['Acme'], 'Acme', ({ consumer }) => void consumer(['write'])],
    [
      'a sign-in after the only account ended',
      ['Acme'],
      'Acme',
      ({ user, end }) => end('Acme').then(() => void user.command('applixure.signIn')),
    ],
    ['Add an account', ['Acme'], '$(add) Another account…', ({ user }) => addAccount(user)],
    ['a plain sign-in', ['Acme'], undefined, ({ user }) => void user.command('applixure.signIn')],
    ['a consumer that could have had a session', ['Acme'], undefined, ({ consumer }) => void consumer(['read'])],
    [
      "a consumer's second scope beside two accounts",
      ['Acme', 'Globex'],
      undefined,
      ({ consumer }) => void consumer(['write']),
    ],
  ];
  for (const [name, labels, selected, begin, meant = selected] of SIGN_INS) {
    it(`forces a login for ${name}, and asks who signed in with ${selected ?? 'no row'} selected`, async () => {
      const parts = await withAccounts(...labels);
      const { user } = parts;
      await begin(parts);
      const { text } = await user.see(() => user.editor.toast('Continue in your browser'));
      assert.equal(/log in as (\w+)/.exec(text)?.[1], labels.includes(meant) ? meant : undefined);
      assert.equal((await user.logIn('someone')).searchParams.get('prompt'), 'login');
      assert.deepEqual(
        { title: user.editor.box.title, label: user.editor.box.selected.label },
        { title: QUESTION, label: selected },
      );
    });
  }

  it('discards the sign-in and revokes its tokens when the user presses Escape', async () => {
    const { world, user, consumer, people } = await withAccounts('Acme');
    const asked = consumer(['write']);
    await user.logIn('globex');
    user.editor.box.escape();
    await user.pause();
    assert.equal((await asked).kind, 'cancelled');
    assert.deepEqual(people(), ['Acme: acme']);
    assert.deepEqual(
      world.server.requests.flatMap(({ params }) => params.token ?? []),
      ['refresh-1', 'access-1'],
    );
  });

  it('forces a login after a sign-out, and does not ask who signed in', async () => {
    const { win, user, sessions, people, run } = await withAccounts('Acme');
    await run(win.signOut.account(sessions.Acme.account.id));
    user.command('applixure.signIn');
    assert.equal((await user.logIn('globex')).searchParams.get('prompt'), 'login');
    assert.deepEqual(people(), ['Applixure account 2: globex']);
  });
});

describe('once userinfo names the caller', () => {
  async function withUserinfo(userinfo, ...names) {
    const parts = await withAccounts(...names);
    parts.world.configure({ endpoints: { userinfo: '/me' } });
    parts.world.server.userinfo = userinfo;
    return parts;
  }

  it("keeps the accounts' names and stops asking who signed in, even if the browser is logged in as someone else", async () => {
    const { user, people } = await withUserinfo((id) => ({ id }), 'Acme', 'Globex');
    await user.accountAction('Globex', 'Sign In Again');
    await user.logIn('acme');
    assert.deepEqual(
      { question: user.editor.box, people: people().sort() },
      { question: undefined, people: ['Acme: acme', 'Globex: globex'] },
    );
  });

  it('asks once whether a sign-in belongs to an account that had ended', async () => {
    const { user, end, people } = await withUserinfo((id) => ({ id }), 'Acme');
    await end('Acme');
    for (const isAsked of [true, false]) {
      await user.accountAction('Acme', 'Sign In Again');
      await user.logIn('acme');
      assert.equal(!!user.editor.box, isAsked);
      if (isAsked) await user.enter();
    }
    assert.deepEqual(people(), ['Acme: acme']);
  });

  it('keeps two people with the same display name as two accounts', async () => {
    const { win, people, run } = await withUserinfo((id) => ({ id, name: 'IT Admin' }));
    for (const id of ['101', '202']) await run(win.signIn(id, [], { askWho: assert.fail }));
    assert.deepEqual(people(), ['IT Admin: 101', 'IT Admin 2: 202']);
  });

  it('uses a name without an id as the label, and asks before joining an existing account', async () => {
    const { user, people } = await withUserinfo(() => ({ name: 'IT Admin' }));
    for (const person of ['101', '202']) {
      user.command('applixure.signIn');
      await user.logIn(person);
    }
    assert.deepEqual(
      { question: user.editor.box.title, people: people() },
      { question: QUESTION, people: ['IT Admin: 101'] },
    );
  });

  const GUID = '6f1c2a9e-0b7d-4c3a-9e55-1d2f3a4b5c6d';
  for (const [claims, label] of [
    [{ sub: GUID, upn: 'ada@example.com' }, 'ada@example.com'],
    [{ sub: GUID, unique_name: 'CORP\\ada' }, 'CORP\\ada'],
    [{ id: 7, login: 'ada' }, 'ada'],
    [{ user_id: 'ada' }, 'ada'],
    [{ sub: GUID }, 'Applixure account'],
  ]) {
    it(`labels the account ${label} for the claims ${JSON.stringify(claims)}`, async () => {
      const { win, run } = await withUserinfo(() => claims);
      assert.equal((await run(win.signIn())).account.label, label);
    });
  }
});

describe('an ID token', () => {
  async function signInWith(claims) {
    const { world, win, run } = await withAccounts();
    world.configure({ endpoints: { userinfo: '/me' } });
    world.server.userinfo = () => ({ sub: 'ada', name: 'From userinfo' });
    world.server.reshape = (reply) => ({
      ...reply,
      id_token: jwt({ aud: 'app', nonce: 'ours', sub: 'ada', ...claims }),
    });
    return (await run(win.signIn('ada', [], { nonce: 'ours' }))).account.label;
  }

  for (const [claims, reason] of [
    [{ aud: 'another-app' }, /its aud differs/],
    [{ nonce: 'theirs' }, /its nonce differs/],
    [{ sub: 'bob' }, /name different people/],
  ]) {
    it(`signs nobody in when the ID token has ${JSON.stringify(claims)}`, () =>
      assert.rejects(signInWith(claims), reason));
  }

  it('accepts an ID token with several audiences, but ignores one without an audience or our nonce', async () => {
    assert.equal(await signInWith({ aud: ['api', 'app'], name: 'Ada' }), 'Ada');
    for (const claim of ['aud', 'nonce'])
      assert.equal(await signInWith({ [claim]: undefined, name: 'Ada' }), 'From userinfo');
  });
});

describe('a name', () => {
  it('gives a former name to a new account only after a confirmation, and never changes a name silently', async () => {
    const { win, user, sessions, people, run } = await withAccounts('Acme', 'Initech');
    await run(win.signOut.account(sessions.Initech.account.id));
    await addAccount(user);
    await user.logIn('initech');
    await user.enter();
    await user.answer('A name for this account', 'acme');
    await user.answer('Another account has that name', 'Initech');
    await user.dialog('Cancel');
    await user.answer('A name for this account');
    assert.match(await user.dialog('Use This Name'), /allowed for the old account will get this one/);
    assert.deepEqual(people(), ['Acme: acme', 'Initech: initech']);
  });

  it('lets Rename Account reuse a name after Forget All', async () => {
    const { win, user, run } = await withAccounts('Initech');
    await run(win.forgetAll());
    await run(win.signInWithKey('new-key', 'hush'));
    user.command('applixure.renameAccount');
    await user.answer('A new name', 'Initech');
    await user.dialog('Use This Name');
    assert.deepEqual(win.labels(), ['Initech']);
  });

  it('restores the name of an API key that signs in again, unless another account has had it since', async () => {
    const { win, run } = await withAccounts();
    const signIn = async (id) => (await run(win.signInWithKey(id, 'hush'))).account;
    const { id } = await signIn('old');
    await run(win.rename({ id }, 'Acme'));
    await run(win.signOut.account(id));
    assert.equal((await signIn('old')).label, 'Acme');
    await run(win.signOut.account(id));
    const successor = await signIn('new');
    await run(win.rename(successor, 'Acme', true));
    await run(win.signOut.account(successor.id));
    assert.equal((await signIn('old')).label, 'API key old');
    assert.equal((await signIn('new')).label, 'Acme');
  });

  for (const [name, reason] of [
    ['-Hooli', 'cannot start with "-"'],
    ['Work [x](command:y)', 'link or an icon'],
    ['Work $(bug)', 'link or an icon'],
    ['Two  spaces', 'two spaces'],
    ['Acme\u200b', 'invisible'],
    ['x'.repeat(65), 'at most 64'],
    [' ', 'Enter the name'],
  ]) {
    it(`rejects the account name ${JSON.stringify(name.slice(0, 20))}`, async () => {
      const { win, user } = await withAccounts('Acme');
      user.command('applixure.renameAccount');
      await user.answer('A new name', name);
      assert.ok(user.editor.box.message.includes(reason), user.editor.box.message);
      assert.deepEqual(win.labels(), ['Acme']);
    });
  }
});

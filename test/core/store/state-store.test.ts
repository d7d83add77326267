import assert from 'node:assert/strict';
import { User } from '../../support/simulation/user.ts';
import { signedIn, World } from '../../support/simulation/world.ts';

const snapshot = ({ secrets, files }) => structuredClone({ secrets, files });
const sealedFile = ({ files }) => [...files.keys()].find((name) => name.endsWith('.sealed'));
const allSecrets = ({ secrets }) => [...secrets.values()].join();

async function twoAccounts(options) {
  const parts = await signedIn(options);
  await parts.run(parts.win.signIn('grace'));
  await parts.pass(1000);
  return parts;
}

describe('the stored state', () => {
  it('stores the state as one secret and one file, with no token or name unencrypted', async () => {
    const { world } = await twoAccounts();
    const [text, ...others] = world.files.values();
    assert.deepEqual(
      { secretNames: [...world.secrets.keys()], otherFiles: others },
      { secretNames: ['state'], otherFiles: [] },
    );
    assert.doesNotMatch(text + atob(JSON.parse(text).sealed), /access-|refresh-|grace/);
  });

  const ONE_COPY = {
    'a damaged file': (world) => world.files.set(sealedFile(world), '{"version":2,"sealed":"AAAA"}'),
    'a missing file': (world) => world.files.clear(),
    'a damaged secret': (world) => world.secrets.set('state', world.secrets.get('state').replace('"servers"', '"x"')),
    'an older secret': (world, older) => (world.secrets = older.secrets),
    'an older file': (world, older) => (world.files = older.files),
  };
  for (const [name, damage] of Object.entries(ONE_COPY)) {
    it(`keeps all data after ${name}, and restores the lost replica`, async () => {
      const { world, win, run, pass } = await signedIn();
      const older = snapshot(world);
      await run(win.signIn('grace'));
      await pass(1000);
      win.crash();
      damage(world, older);
      assert.deepEqual((await world.open()).labels(), ['ada', 'grace']);
      await pass(1000);
      const { secret, file } = world.windows.at(-1).store.replicas;
      assert.deepEqual(file.contents.snapshot, secret.contents.snapshot);
      assert.match(allSecrets(world), /grace/);
    });
  }

  for (const copy of ['secret', 'file']) {
    it(`leaves the state unchanged if a newer version wrote the ${copy}`, async () => {
      const { world, win, run, pass } = await twoAccounts();
      win.crash();
      const newer = '{"version":3,"shape":"unknown"}';
      if (copy === 'secret') world.secrets.set('state', newer);
      else world.files.set(sealedFile(world), newer);
      const before = snapshot(world);
      await assert.rejects(run((await world.open()).signIn('alan')), /A newer version/);
      await pass(60_000);
      assert.deepEqual(snapshot(world), before);
    });
  }

  it('reports failed reads instead of "signed out", deletes nothing, and recovers', async () => {
    const { world, session, run } = await signedIn();
    const before = snapshot(world);
    const win = world.add();
    win.fails = (operation) => operation === 'secrets.get';
    assert.deepEqual(await run(win.sessions.list()), []);
    await assert.rejects(run(win.token()), /Could not read VS Code's secret storage \(EIO\)/);
    assert.deepEqual(snapshot(world), before);
    win.fails = () => false;
    assert.equal(await run(win.token()), session.accessToken);
  });

  for (const failing of [/secrets\.store/, /folder\.write/, /store|write/]) {
    it(`returns a rotated token although ${failing.source} fails, tells the user once, and stores the token later`, async () => {
      const { world, win, server, run, pass } = await signedIn();
      const user = new User(win);
      await pass(101_000);
      win.fails = (operation) => failing.test(operation);
      assert.equal(await run(win.token()), 'access-1');
      await pass(5000);
      assert.equal(user.editor.shown.filter((text) => text.includes('could not be stored')).length, 1);
      win.fails = () => false;
      await pass(20_000);
      assert.deepEqual(
        { timers: world.time.timers, unsavedProblem: win.store.unsavedProblem },
        { timers: [], unsavedProblem: undefined },
      );
      assert.doesNotMatch(win.logs.join(), /access-|refresh-/);
      assert.match(allSecrets(world), /refresh-1/);
      win.crash();
      await pass(101_000);
      assert.ok(server.isLive(await run((await world.open()).token())));
    });
  }

  it('keeps an unsaved token when another window stores a later change', async () => {
    const { world, win, server, run, pass } = await signedIn({ watching: true });
    const other = await world.open();
    await pass(101_000);
    win.fails = (operation) => /store|write/.test(operation);
    await run(win.token());
    await run(other.signIn('grace'));
    win.fails = () => false;
    await pass(5000);
    const later = await world.open();
    assert.deepEqual(later.labels(), ['ada', 'grace']);
    assert.ok(server.isLive(await run(later.token())));
  });

  it('returns no revoked token after a reload, even if the folder was not writable', async () => {
    const { world, win, session, server, run } = await signedIn();
    win.fails = (operation) => /folder\.(write|rename|remove)/.test(operation);
    await run(win.tokens.refresh(session));
    win.crash();
    assert.ok(server.isLive(await run((await world.open()).token())));
  });

  it('applies a sign-out on another remote host, which shares the secrets but not the folder', async () => {
    const { world, win, session, run, pass } = await signedIn({ sharedDisk: false });
    const [open, closed] = [await world.open(), await world.open()];
    await pass(1000);
    closed.crash();
    await run(win.signOut.account(session.account.id));
    await pass(1000);
    world.files = closed.files;
    assert.deepEqual(
      { openWindow: open.labels(), newWindow: (await world.open()).labels() },
      { openWindow: [], newWindow: [] },
    );
  });

  it('never treats a state file that cannot be opened as missing', async () => {
    const { world, win, run, pass } = await twoAccounts({ host: 'browser' });
    const other = await world.open();
    await pass(101_000);
    await run(win.token());
    world.held.set(sealedFile(world), world.time.now + 10_000);
    await assert.rejects(run(other.token()), /Could not read/);
    await pass(20_000);
    assert.ok(world.server.isLive(await run(other.token())));
    assert.deepEqual(world.server.reused, []);
  });

  it('signs out although the secret cannot be written, and removes the tokens from it at the next start', async () => {
    const { world, win, session, run, pass } = await signedIn();
    win.fails = (operation) => operation === 'secrets.store';
    await run(win.signOut.account(session.account.id));
    win.crash();
    assert.deepEqual((await world.open()).labels(), []);
    await pass(1000);
    assert.doesNotMatch(allSecrets(world), /access-|refresh-/);
  });

  it('needs the same number of reads and writes for a refresh with 200 accounts as with one', async () => {
    const { win, session, run, pass } = await signedIn({ watching: true });
    async function touchesOfRefresh() {
      await pass(1000);
      const before = win.touches;
      await run(win.tokens.refresh(win.sessions.get(session.id)));
      await pass(1000);
      return win.touches - before;
    }
    const withOne = await touchesOfRefresh();
    for (let count = 1; count < 200; count++) await run(win.signInWithKey(`key-${count}`, 'hush'));
    assert.equal(await touchesOfRefresh(), withOne);
  });

  it("waits for the first write while VS Code's dialog about a missing keyring is open", async () => {
    const world = new World();
    const user = new User(await world.open());
    user.win.hangs = (operation) => operation === 'secrets.store' && world.time.now < 1000 && 120_000;
    await world.run(user.win.signIn());
    await world.pass(1000);
    assert.deepEqual(
      { labels: (await world.open()).labels(), toasts: user.editor.toasts },
      { labels: ['ada'], toasts: [] },
    );
  });

  it('keeps only a hash of the name of a signed-out account', async () => {
    const world = new World();
    world.server.reshape = (reply) => ({ ...reply, id_token: undefined });
    const win = await world.open();
    for (let count = 0; count < 100; count++) {
      const { account } = await world.run(win.signIn());
      await world.run(win.signOut.account(account.id));
    }
    await world.pass(1000);
    assert.equal(world.files.size, 1);
    assert.ok(allSecrets(world).length < 100 * 25 + 500, `${allSecrets(world).length} bytes`);
  });
});

for (const host of ['desktop', 'browser']) {
  describe(`changes in two windows (${host})`, () => {
    async function twoWindows(seed = 1) {
      const parts = await signedIn({ host, seed, watching: true });
      return { ...parts, other: await parts.world.open() };
    }

    it('stores no API key whose sign-in was in progress while Forget All ran', async () => {
      for (let headStart = 0; headStart < 300; headStart += 10) {
        const { world, win, other, run, pass } = await twoWindows(headStart);
        other.signInWithKey('id', 'hush').catch((error) => assert.equal(error.kind, 'cancelled'));
        await pass(headStart);
        await run(win.forgetAll());
        await pass(2000);
        assert.deepEqual((await world.open()).labels(), []);
        await pass(1000);
        assert.doesNotMatch(allSecrets(world), /hush/);
      }
    });

    it('keeps one name for an account that is renamed during a sign-in', async () => {
      for (let headStart = 0; headStart < 200; headStart += 10) {
        const { world, win, other, session, run, pass } = await twoWindows(headStart);
        const signingIn = other.signIn('ada', ['more']);
        await pass(headStart);
        await run(Promise.all([win.rename(session.account, 'Acme'), signingIn]));
        assert.deepEqual((await world.open()).labels(), ['Acme', 'Acme']);
      }
    });

    it('applies a sign-out on a full disk, and says that it is only partly stored', async () => {
      const { world, win, other, session, run, pass } = await twoWindows();
      const [user, otherUser] = [new User(win), new User(other)];
      world.diskIsFull = true;
      await run(win.signOut.account(session.account.id));
      await user.see(() => user.editor.toast(/could not be stored.*ENOSPC/));
      win.crash();
      await pass(5000);
      assert.deepEqual(other.labels(), []);
      assert.equal(!!otherUser.editor.toast('reload it'), host === 'browser');
      world.diskIsFull = false;
      await run(other.signIn('grace').catch((error) => assert.equal(error.kind, 'lockout')));
      const later = await world.open();
      await pass(65_000);
      assert.ok(!later.labels().includes('ada'));
    });

    it('signs out within four seconds while another window is frozen, and that window cannot undo it later', async () => {
      const { world, win, other, session, run, pass } = await twoWindows();
      let wake;
      const rename = other.folder.disk.rename;
      other.folder.disk.rename = async (...args) => {
        other.folder.disk.rename = rename;
        // Its heartbeat stops.
        other.fails = (operation) => operation === 'folder.touch';
        await new Promise((resolve) => (wake = resolve));
        return rename(...args);
      };
      other.signIn('grace');
      await pass(1000);
      const asked = world.time.now;
      await run(win.signOut.account(session.account.id));
      assert.ok(world.time.now - asked < 4000);
      other.fails = () => false;
      wake();
      await pass(5000);
      assert.deepEqual((await world.open()).labels(), ['grace']);
    });
  });
}

describe('a window without the encryption key', () => {
  it('overwrites nothing from a tab that was open during the first install, and tells the user to reload', async () => {
    const world = new World({ host: 'browser', watching: true });
    const [first, second] = [world.add(), world.add()];
    await world.run(Promise.all([first, second].map(({ store }) => store.load())));
    await world.run(first.store.makeKey());
    await world.run(second.store.makeKey());
    await world.run(first.signIn('ada'));
    await world.pass(1000);
    const before = snapshot(world);

    const user = new User(second);
    user.editor.host.web = true;
    user.command('applixure.signIn');
    assert.match(await user.dialog('Cancel'), /Reload this tab/);
    await assert.rejects(world.run(second.signIn('grace')), { kind: 'lockout' });
    assert.deepEqual(
      { stored: snapshot(world), status: user.status().text },
      { stored: before, status: 'Cannot open Applixure accounts' },
    );
    assert.deepEqual((await world.open()).labels(), ['ada']);
  });

  it('waits for the encryption key that another desktop window has created', async () => {
    const world = new World({ watching: true });
    const [first, second] = [await world.open(), await world.open()];
    const user = new User(second);
    await world.run(Promise.all([first.signIn('ada'), second.signIn('grace')]));
    await world.pass(1000);
    assert.deepEqual(
      { labels: second.labels().sort(), toasts: user.editor.toasts },
      { labels: ['ada', 'grace'], toasts: [] },
    );
  });

  it('resets the storage when the user confirms, protects the old labels, and leaves no old files', async () => {
    const world = new World();
    world.server.reshape = (reply) => ({ ...reply, id_token: undefined });
    await world.run((await world.open()).signIn());
    for (const label of ['Applixure account 2', 'Applixure account 3']) {
      world.windows.at(-1).crash();
      world.secrets.clear();
      const user = new User(await world.open());
      await user.see(() => user.editor.toast('did not keep its secrets'));
      user.command('applixure.signIn');
      await user.dialog('Start Afresh');
      await user.logIn('grace');
      assert.deepEqual({ labels: user.win.labels(), fileCount: world.files.size }, { labels: [label], fileCount: 1 });
    }
  });
});

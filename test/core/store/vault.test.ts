import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toStored } from '../../../src/core/accounts/session.ts';
import { signedIn, World } from '../../support/simulation/world.ts';

const labels = (window) => window.sessions.visible.map(({ account }) => account.label);
const snapshot = ({ secrets, files }) => structuredClone({ secrets, files });

async function twoAccounts() {
  const parts = await signedIn();
  await parts.run(parts.win.signIn('grace'));
  return { ...parts, name: `applixure.session.${parts.session.id}` };
}

describe('storage', () => {
  const samples = join(import.meta.dirname, '../../fixtures/formats');
  for (const file of readdirSync(samples)) {
    const sample = JSON.parse(readFileSync(join(samples, file), 'utf8'));
    const PARTS = {
      whole: () => {},
      'from its secrets alone': (world) => world.files.clear(),
      'from its files and root key alone': (world) => (world.secrets = new Map([['catalog', sample.secrets.catalog]])),
    };
    for (const [part, trim] of Object.entries(PARTS)) {
      it(`opens ${file} ${part}`, async () => {
        const world = new World();
        Object.assign(world, {
          secrets: new Map(Object.entries(sample.secrets)),
          files: new Map(Object.entries(sample.files)),
        });
        world.configure(sample.settings);
        trim(world);
        const { sessions, clients, config } = await world.open();
        assert.deepEqual(sessions.visible.map(toStored), sample.sessions);
        assert.equal(await world.run(clients.secret(config.server)), sample.clientSecret);
      });
    }
  }

  it('puts no token in a file unencrypted', async () => {
    const { world } = await signedIn();
    const stored = [...world.files].map(([name, text]) =>
      name.endsWith('.sealed') ? text + atob(JSON.parse(text).sealed) : text,
    );
    assert.equal(stored.length, 4, 'the session, its label, its account and its server');
    assert.doesNotMatch(stored.join(), /access-|refresh-|"ada/);
  });

  for (const damage of [
    '',
    '{"version":1,"gen',
    '[]',
    '{"version":1,"generation":1,"key":"' + 'a'.repeat(64) + '","value":{"id":7}}',
  ]) {
    it(`loses only the record that reads ${damage.slice(0, 20) || 'nothing'}, and deletes nothing`, async () => {
      const { world, name } = await twoAccounts();
      world.secrets.set(name, damage);
      world.files.set(`${name}.sealed`, damage);
      const before = snapshot(world);
      assert.deepEqual(labels(await world.open()), ['grace']);
      assert.deepEqual(snapshot(world), before);
    });
  }

  const ONE_COPY = {
    secret: (world, name) => world.secrets.set(name, '{'),
    file: (world, name) => world.files.set(`${name}.sealed`, '{"version":1,"sealed":"AAAA"}'),
    catalog: (world) => world.secrets.set('catalog', '{'),
  };
  for (const [copy, damage] of Object.entries(ONE_COPY)) {
    it(`loses nothing to a damaged ${copy}`, async () => {
      const { world, name } = await twoAccounts();
      damage(world, name);
      assert.deepEqual(labels(await world.open()), ['ada', 'grace']);
    });
  }

  it('leaves what a newer version stored untouched', async () => {
    const { world, win, name, run, pass } = await twoAccounts();
    const newer = '{"version":2,"shape":"unknown"}';
    world.secrets.set(name, newer).set('catalog', newer);
    world.files.set(`${name}.sealed`, newer);
    await pass(101_000);
    const later = await world.open();
    for (const window of [later, win]) assert.equal((await run(window.tokens.get([]))).length, 1);
    await run(later.signIn('ada'));
    assert.deepEqual(world.secrets.get(name), newer);
    assert.deepEqual(world.secrets.get('catalog'), newer);
    assert.deepEqual(world.files.get(`${name}.sealed`), newer);
  });

  it('deletes nothing when reads fail, says so instead of "signed out", and recovers', async () => {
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
    it(`serves a rotated token though ${failing.source} fails, and stores it later`, async () => {
      const { world, win, server, run, pass } = await signedIn();
      await pass(101_000);
      win.fails = (operation) => failing.test(operation);
      assert.equal(await run(win.token()), 'access-1');
      await pass(5000);
      win.fails = () => false;
      await pass(20_000);
      assert.deepEqual(world.time.timers, []);
      assert.doesNotMatch(win.logs.join(), /access-|refresh-/);
      assert.match([...world.secrets.values()].join(), /refresh-1/);
      win.crash();
      await pass(101_000);
      assert.ok(server.isLive(await run((await world.open()).token())));
    });
  }

  it('serves no revoked token after a reload, though the folder could not be written', async () => {
    const { world, win, session, server, run } = await signedIn();
    win.fails = (operation) => /folder\.(write|rename|remove)/.test(operation);
    await run(win.tokens.refresh(session));
    win.crash();
    assert.ok(server.isLive(await run((await world.open()).token())));
  });

  it('holds a sign-out between remotes, which share the secrets but not the folder', async () => {
    const { world, win, session, run, pass } = await signedIn({ sharedDisk: false });
    const [open, closed] = [await world.open(), await world.open()];
    for (const remote of [open, closed])
      await run(remote.vault.write(`applixure.session.${session.id}`, toStored(session)));
    closed.crash();
    await run(win.sessions.signOut(session.id));
    await pass(1000);
    world.files = closed.files;
    assert.deepEqual(labels(open), []);
    assert.deepEqual(labels(await world.open()), []);
  });

  it('notices secrets that did not outlast the window, and piles up no sealed files', async () => {
    const { world, run } = await signedIn();
    for (let start = 0; start < 3; start++) {
      world.secrets.clear();
      const win = await world.open();
      assert.deepEqual(new Set(win.vault.unusable.values()), new Set(['undecryptable']));
      await run(win.signIn('ada'));
      await world.pass(1000);
      win.crash();
      assert.equal([...world.files.keys()].filter((name) => /session.*sealed$/.test(name)).length, 1);
    }
  });

  it('never takes a file that cannot be opened for one that is absent', async () => {
    const { world, win, name, run, pass } = await twoAccounts();
    const other = await world.open();
    await pass(101_000);
    await run(win.token());
    world.held.set(`${name}.sealed`, world.time.now + 10_000);
    await assert.rejects(run(other.token()), /Could not read/);
    await pass(20_000);
    assert.ok(world.server.isLive(await run(other.token())));
    assert.deepEqual(world.server.reused, []);
  });

  it('warns when a new session could not be stored', async () => {
    const { win, run } = await signedIn();
    win.fails = (operation) => operation === 'secrets.store';
    await run(win.signIn('grace'));
    assert.deepEqual(
      win.notices.map(({ kind }) => kind),
      ['unsaved'],
    );
  });

  it('signs out though the secret cannot be deleted, and deletes it at the next start', async () => {
    const { world, win, session, run } = await signedIn();
    win.fails = (operation) => operation === 'secrets.delete';
    await run(win.sessions.signOut(session.id));
    assert.deepEqual(labels(win), []);
    assert.deepEqual(labels(await world.open()), []);
    assert.deepEqual([...world.secrets.keys()], ['catalog', 'applixure.server-records', 'applixure.account-records']);
  });
});

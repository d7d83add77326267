import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { Labels } from '../../../src/core/accounts/labels.ts';
import { digest } from '../../../src/core/base/crypto.ts';
import { asJson, readSample, SAMPLES, worldOf } from '../../support/simulation/samples.ts';
import { terminalIn } from '../../support/simulation/terminal.ts';

const byLabel = (a, b) => a.label.localeCompare(b.label);

function accountsIn({ accounts }) {
  const describe = ({ id, label, hasEnded, server }) => ({
    id,
    label,
    hasEnded,
    serverUrl: server.url,
    apis: server.settings.apis,
  });
  return asJson(accounts.all().map(describe).sort(byLabel));
}

/** What a consumer or a refresh needs of a session, in either format. */
function essenceOf({
  id,
  account,
  clientId,
  keySecret,
  requested,
  granted,
  accessToken,
  refreshToken,
  issued,
  lifetimeMs,
}) {
  return { id, account, clientId, keySecret, requested, granted, accessToken, refreshToken, issued, lifetimeMs };
}

async function assertOpens(world, sample) {
  const win = await world.open();
  assert.deepEqual(win.sessions.atDefaultServer.map(essenceOf), sample.sessions.map(essenceOf));
  assert.equal(await world.run(win.clients.secret(win.config.server)), sample.clientSecret);
  return win;
}

function assertWhole(win, sample) {
  if (!sample.accounts) return;
  assert.deepEqual(accountsIn(win), sample.accounts.toSorted(byLabel));
  const allowed = terminalIn(win).permission.allowed();
  assert.deepEqual(
    allowed.map(({ account, readOnly }) => ({ label: account.label, readOnly })),
    sample.allowed,
  );
}

function assertNothingOldIsLeft({ secrets, files }) {
  assert.deepEqual([...secrets.keys()].sort(), ['catalog', 'state']);
  assert.deepEqual(
    [...files.keys()].filter((name) => !/^state\.|\.(ended|lock|draft)$/.test(name)),
    [],
  );
}

/** Changes a value in a sample of format 1, through its secret. */
function edit(sample, name, change) {
  const secret = JSON.parse(sample.secrets[name]);
  change(secret.value);
  sample.secrets[name] = JSON.stringify({ ...secret, generation: secret.generation + 1 });
}

describe('what a release stored', () => {
  for (const file of readdirSync(SAMPLES).filter((name) => name.startsWith('format-1'))) {
    const sample = readSample(file);

    it(`reads all data from ${file}, also at the next start, and leaves nothing in the old format`, async () => {
      const world = worldOf(sample);
      for (let start = 0; start < 2; start++) {
        const win = await assertOpens(world, sample);
        assertWhole(win, sample);
        await world.pass(1000);
        assertNothingOldIsLeft(world);
        assert.equal(win.store.state.unfinishedUpgrade, undefined);
        win.crash();
      }
    });

    const ONE_COPY = {
      'its secrets': (world) => world.files.clear(),
      'its files and root key': (world) => (world.secrets = new Map([['catalog', sample.secrets.catalog]])),
    };
    for (const [part, trim] of Object.entries(ONE_COPY)) {
      it(`reads the data from ${file} when only ${part} is available`, async () => {
        const world = worldOf(sample);
        trim(world);
        await assertOpens(world, sample);
      });
    }

    it(`loses nothing from ${file} when the upgrade is killed at any step`, async () => {
      for (let steps = 1, hasFinished = false; !hasFinished; steps += 1 + (steps > 60)) {
        const world = worldOf(sample, { seed: steps, host: steps % 2 ? 'desktop' : 'browser' });
        const killed = world.add();
        killed.hangs = () => killed.touches >= steps && (killed.crash(), true);
        killed.store.load();
        await world.pass(1500);
        hasFinished = killed.alive;
        killed.crash();
        const win = world.add();
        await world.run(win.store.load());
        assertWhole(await assertOpens(world, sample), sample);
        await world.pass(1000);
        assertNothingOldIsLeft(world);
      }
    });

    if (!sample.accounts) continue;
    it(`restores the id and name, but not the permission, of an API key that was signed out in ${file}`, async () => {
      const world = worldOf(sample);
      const win = await world.open();
      const { account } = await world.run(win.signInWithKey('old-key', 'hush'));
      assert.deepEqual(account, { id: 'd5819f47187ff0696305fd30a44b96f2', label: 'API key old-key' });
      assert.equal(terminalIn(win).permission.allowed().length, 1);
      await world.run(win.forgetAll());
      await world.pass(1000);
      assert.deepEqual(accountsIn(await world.open()), []);
      assert.doesNotMatch([...world.secrets.values()].join(), /\.example/);
    });
  }
});

describe('the upgrade', () => {
  const sessionName = ({ sessions }) => `applixure.session.${sessions[0].id}`;

  it('waits for a refresh in a window with version 0.5, takes over its token, and leaves that window a tombstone', async () => {
    const sample = readSample('format-1-0.5.json');
    const world = worldOf(sample);
    const name = sessionName(sample);
    const old = world.add();
    old.lock.hold(name, async () => {
      await new Promise((resolve) => old.clock.after(5000, resolve));
      edit(sample, name, (session) => (session.refreshToken = 'rotated'));
      await old.secretChanged(name, (map) => map.set(name, sample.secrets[name]));
      await new Promise((resolve) => old.clock.after(500, resolve));
    });
    old.store.secretChanged = old.store.fileChanged = () => {};
    await world.pass(100);
    assert.equal((await world.open()).sessions.atDefaultServer[0].refreshToken, 'rotated');
    assert.ok(world.files.has(`${name}.ended`));
    assert.ok(JSON.parse(world.secrets.get('catalog')).marks[`${name}.ended`]);
  });

  it('neither loses nor revives a session when a browser tab with version 0.5 writes its secrets back', async () => {
    const sample = readSample('format-1-0.5.json');
    const world = worldOf(sample, { host: 'browser' });
    const win = await world.open();
    await world.run(win.signOut.account(sample.sessions[0].account.id));
    await world.run(win.signIn('grace'));
    await world.pass(1000);
    world.secrets = new Map(Object.entries(sample.secrets));
    const labels = (await world.open()).accounts.all().map(({ label }) => label);
    assert.deepEqual(labels.sort(), ['API key test-key', 'Applixure account', 'grace']);
    await world.pass(1000);
    assertNothingOldIsLeft(world);
  });

  it('deletes no token while the keyring is locked', async () => {
    const sample = readSample('format-1-0.5.json');
    const world = worldOf({ ...sample, secrets: {} });
    const win = await world.open();
    await world.pass(1000);
    win.crash();
    world.secrets = new Map(Object.entries(sample.secrets));
    assertWhole(await assertOpens(world, sample), sample);
  });

  it('leaves a record from a newer version untouched', async () => {
    const sample = readSample('format-1-0.5.json');
    sample.secrets[sessionName(sample)] = '{"version":7}';
    const world = worldOf(sample);
    await world.open();
    assert.equal(world.secrets.get(sessionName(sample)), '{"version":7}');
  });

  it('keeps the sessions and secret of version 0.1 until the settings define their server again', async () => {
    const sample = readSample('format-1.json');
    const world = worldOf({ ...sample, settings: { serverUrl: 'https://other.example' } });
    const win = await world.open();
    assert.equal(win.sessions.hidden.length, 2);
    world.configure(sample.settings);
    await world.pass(1000);
    await assertOpens(world, sample);
    assert.equal(win.store.state.unfinishedUpgrade, undefined);
  });

  it('does not reuse the default names of the sessions that version 0.1 ended', async () => {
    const world = worldOf(readSample('format-1.json'));
    const win = await world.open();
    const labels = new Labels(win.store.state, 'applixure');
    const taken = win.labels().filter((label) => label.startsWith('Applixure account')).length;
    assert.equal(labels.firstFree('new', 'Applixure account'), `Applixure account ${taken + 2}`);
  });

  it('keeps a session and a secret that were stored under a client ID with an invisible character', async () => {
    const sample = readSample('format-1-0.2.json');
    const clientId = 'app\u200b';
    const [name] = Object.keys(sample.secrets).filter((each) => each.includes('.client.'));
    const renamed = `applixure.client.${digest(sample.sessions[0].place, clientId)}`;
    sample.secrets[renamed] = sample.secrets[name].replace('sample-client-secret', 'hush');
    sample.secrets.catalog = sample.secrets.catalog.replace(name, renamed);
    delete sample.files[`${name}.sealed`];
    edit(sample, sessionName(sample), (session) => (session.clientId = clientId));
    await assertOpens(worldOf({ ...sample, settings: { ...sample.settings, clientId } }), {
      ...sample,
      clientSecret: 'hush',
    });
  });
});

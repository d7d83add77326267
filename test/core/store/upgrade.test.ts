import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { asJson } from '../../../src/core/store/table.ts';
import { terminalIn } from '../../support/simulation/terminal.ts';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';

const SAMPLES = join(import.meta.dirname, '../../fixtures/formats');
const readSample = (file) => JSON.parse(readFileSync(join(SAMPLES, file), 'utf8'));
const byLabel = (a, b) => a.label.localeCompare(b.label);

function worldOf({ secrets, files, settings }) {
  const world = new World({ watching: true });
  Object.assign(world, { secrets: new Map(Object.entries(secrets)), files: new Map(Object.entries(files)) });
  world.configure(settings);
  return world;
}

function accountsIn({ accounts }) {
  const describe = (account) => {
    const { url: serverUrl, settings } = accounts.serverOf(account);
    return { id: account.id, label: account.label, hasEnded: account.hasEnded, serverUrl, apis: settings.apis };
  };
  return asJson(accounts.all().map(describe).sort(byLabel));
}

describe('what a release stored', () => {
  for (const file of readdirSync(SAMPLES).filter((each) => readSample(each).accounts)) {
    const sample = readSample(file);

    it(`keeps its names, ended accounts, APIs and permissions in ${file}, also at the next start`, async () => {
      const world = worldOf(sample);
      for (let start = 0; start < 2; start++) {
        const win = await world.open();
        assert.deepEqual(accountsIn(win), sample.accounts.toSorted(byLabel));
        const allowed = terminalIn(win).permission.allowed();
        assert.deepEqual(
          allowed.map(({ account, readOnly }) => ({ label: account.label, readOnly })),
          sample.allowed,
        );
        await world.pass(1000);
        win.crash();
      }
    });

    it(`brings no permission back for a key that was signed out in ${file}, and no account after Forget All`, async () => {
      const world = worldOf(sample);
      const win = await world.open();
      await world.run(win.signInWithKey('old-key', 'hush'));
      assert.equal(terminalIn(win).permission.allowed().length, 1);
      await world.run(win.accounts.forgetAll());
      await world.pass(1000);
      assert.deepEqual(accountsIn(await world.open()), []);
      assert.doesNotMatch([...world.secrets.values()].join(), /\.example/);
    });
  }

  it("runs a script with no click, though another server's apis were left in the settings", async () => {
    const sample = readSample('format-1-0.4.json');
    assert.equal(sample.settings.apis.reports, 'https://api.test.example');
    const world = worldOf(sample);
    const user = new User(await world.open());
    world.server.isLive = () => true;
    world.server.personOf = () => 'Acme';
    await user.pause(2000);
    assert.equal(await user.call('reports/a'), 'Acme at api.example');
    assert.deepEqual([user.lastCall.err, user.editor.toasts], ['', []]);

    world.configure({ apis: { reports: 'https://other.example' } });
    assert.match(await user.call('reports/a'), /^3: .*Use These APIs/);
  });
});

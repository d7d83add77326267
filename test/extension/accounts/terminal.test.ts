import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { WindowClient } from '../../../src/bridge/client.ts';
import { quoteFor } from '../../../src/extension/terminal/command-line.ts';
import { runCommand, socketPair } from '../../support/simulation/terminal.ts';
import { User } from '../../support/simulation/user.ts';
import { World } from '../../support/simulation/world.ts';
import { describeWhere } from '../../support/where.ts';

async function twoKeys() {
  const world = new World({ watching: true });
  const win = await world.open();
  const user = new User(win);
  for (const id of ['acme', 'globex']) await world.run(win.signInWithKey(id, 'hush'));
  async function allow(id, button) {
    await user.accountAction(`API key ${id}`, 'Use in Terminal');
    const { text, buttons } = user.editor.modal;
    await user.dialog(button ?? buttons[0]);
    return { text, buttons };
  }
  const modes = () =>
    user.terminal.permission
      .allowed()
      .map(({ account, readOnly }) => `${account.label.slice(8)} ${readOnly ? 'r' : 'rw'}`);
  return { world, user, allow, modes };
}

describe('Use in Terminal', () => {
  it('allows an account in addition to the others on Enter, and says that scripts must name one', async () => {
    const { user, allow, modes } = await twoKeys();
    assert.deepEqual((await allow('acme')).buttons, ['Allow', 'Allow Read-Only']);
    const { text, buttons } = await allow('globex');
    assert.deepEqual(buttons, ['Allow', 'Allow Read-Only', 'Allow Only This Account']);
    assert.match(
      text,
      /sent to: auth\.example.*must now name an account.*replaces API key acme, so running scripts change account/s,
    );
    assert.deepEqual(modes(), ['acme rw', 'globex rw']);
    assert.ok(user.editor.toast('applixure status --account "API key globex"'));
  });

  it('allows a read-only account in addition to another, shows its mode, and keeps that mode on Enter', async () => {
    const { allow, modes } = await twoKeys();
    await allow('acme');
    await allow('globex', 'Allow Read-Only');
    assert.match((await allow('globex')).text, /allowed already, read-only/);
    assert.deepEqual(modes(), ['acme rw', 'globex r']);
  });

  for (const command of ['manageAccounts', 'allowTerminal', 'stopTerminal']) {
    it(`shows each account's mode at the start of its row in ${command}`, async () => {
      const { user, allow } = await twoKeys();
      await allow('acme');
      await allow('globex', 'Allow Read-Only');
      user.command(`applixure.${command}`);
      assert.match((await user.see(() => user.editor.row('API key globex'))).detail, /^Used in terminal, read-only/);
      assert.match(user.editor.row('API key acme').detail, /^Used in terminal, read-write/);
    });
  }

  it('replaces the other allowed accounts only when that button is pressed', async () => {
    const { allow, modes } = await twoKeys();
    await allow('acme');
    await allow('globex', 'Allow Only This Account');
    assert.deepEqual(modes(), ['globex rw']);
  });

  it('offers a sign-in while nobody is signed in', async () => {
    const user = new User(await new World().open());
    user.command('applixure.allowTerminal');
    await user.press('No account is signed in', 'Sign In');
    assert.equal(user.editor.pages.length, 1);
  });
});

describe('a command line in a message', () => {
  const NAMES = ['Acme', "O'Brien & Söhne", 'R&D', 'a "b" $HOME `id` \\ !', "it's $5"];

  describeWhere(process.platform === 'linux')('on Linux', () => {
    it('quotes an account name so that bash passes it unchanged', () => {
      const read = (name) =>
        execFileSync('bash', ['-c', `printf %s ${quoteFor('/bin/bash', name)}`], { encoding: 'utf8' });
      assert.deepEqual(NAMES.map(read), NAMES);
    });
  });

  it('quotes an account name so that PowerShell does not pass a bare "&" to cmd', () => {
    assert.deepEqual(
      NAMES.slice(1, 3).map((name) => quoteFor('pwsh.exe', name)),
      [`"O'Brien & Söhne"`, '"R&D"'],
    );
    assert.equal(quoteFor('pwsh.exe', NAMES[4]), "'it''s $5'");
  });
});

describe('a window that accepts the connection and never responds', () => {
  for (const args of [['token'], ['status'], ['api', 'a', '--timeout', '86400']]) {
    it(`ends applixure ${args[0]} in less than a minute when the window never responds`, async () => {
      const { time, run } = new World();
      const client = new WindowClient(async () => ({ socket: socketPair()[0] }), time.clock());
      const { code, err } = await run(runCommand(args, client));
      assert.deepEqual({ code, now: time.now }, { code: 1, now: 45_000 });
      assert.match(err, /did not respond in time/);
    });
  }
});

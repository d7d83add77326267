import assert from 'node:assert/strict';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { KEY } from '../../support/sandbox/index.ts';
import { READ, useEditor } from '../../support/fixture.ts';
import {
  allowTerminal,
  closeTerminals,
  installCommand,
  openTerminal,
  outside,
  recorded,
  reloadWithTerminal,
  type,
} from '../../support/terminal.ts';
import { sleep, until } from '../../support/until.ts';

/** The editor of the other lane listens at the usual port. */
const REDIRECT_URI = 'http://localhost:54835/callback';

describe('applixure token', () => {
  let win, editor, applixure, axway;
  afterEach(() => closeTerminals(win));
  useEditor((parts) => ({ win, editor, applixure, axway } = parts));
  beforeEach(async () => {
    applixure.redirectUris.push(REDIRECT_URI);
    await win.configure({ 'applixure.redirectUri': REDIRECT_URI });
  });
  const userOf = async ({ out }) => (await applixure.whoami(out.slice(0, -1)))?.user;
  const exitCode = async (line) => {
    const { code, out } = await type(win, line);
    assert.equal(out, '');
    return code;
  };

  it('asks for permission, and then serves a terminal and a task until it is stopped or the account is signed out', async () => {
    const label = await win.signIn('applixure', 'ada');
    await win.signInWithKey(KEY);
    await win.accountAction(label, 'Use in Terminal');
    await win.page
      .locator('.monaco-dialog-box', { hasText: new RegExp(`Use ${label} in the terminal.*Any program`, 's') })
      .waitFor();
    await win.dialog('Allow');
    await win.press('in a new terminal', 'New Terminal');
    await win.status.locator('.codicon-terminal').waitFor();
    await win.page.locator('.terminal-wrapper.active .xterm').waitFor();
    const first = await type(win, 'applixure token');
    assert.equal(await userOf(first), 'ada');
    assert.deepEqual({ err: first.err, code: first.code }, { err: '', code: 0 });
    assert.ok(!(await type(win, 'env')).out.includes(first.out.trim()));
    const { expires_at, ...json } = JSON.parse((await type(win, 'applixure token --json')).out);
    assert.deepEqual(json, { access_token: first.out.trim(), token_type: 'Bearer', scope: READ[0], account: label });
    assert.ok(Date.parse(expires_at) > Date.now() && expires_at.endsWith('Z'));

    const task = recorded('applixure token --refresh');
    const folder = join(editor.profile.workspace, '.vscode');
    await mkdir(folder);
    const tasks = [
      {
        label: 'token',
        type: 'shell',
        command: task.line,
        problemMatcher: [],
        presentation: { reveal: 'never', close: true },
      },
    ];
    await writeFile(join(folder, 'tasks.json'), JSON.stringify({ version: '2.0.0', tasks }));
    await until(() => win.run(async (vscode) => (await vscode.tasks.fetchTasks()).length === 1));
    await win.run(async (vscode) => void (await vscode.tasks.executeTask((await vscode.tasks.fetchTasks())[0])));
    const second = await task.result().finally(() => rm(folder, { recursive: true }));
    assert.equal(await userOf(second), 'ada');
    assert.notEqual(second.out, first.out);
    await until(() => win.run((vscode) => vscode.window.terminals.length === 1));

    win.command('applixure.manageAccounts');
    await win.row('used in terminal').waitFor();
    await win.page.keyboard.press('Escape');
    await win.command('applixure.stopTerminal');
    assert.equal(await exitCode('applixure token'), 3);
    await win.accountAction(label, 'Use in Terminal');
    await win.dialog('Allow');
    await win.status.locator('.codicon-terminal').waitFor();
    assert.equal(await userOf(await type(win, 'applixure token')), 'ada');
    await win.signOut();
    assert.equal(await exitCode('applixure token'), 3);
    assert.equal(await win.status.locator('.codicon-terminal').count(), 0);
  });

  async function allowKey() {
    await win.signInWithKey(KEY);
    await allowTerminal(win);
    await openTerminal(win);
  }

  it('gets other scopes for an API key, and refreshes once for twenty commands', async () => {
    await allowKey();
    applixure.lifetime = 2;
    const { out } = await type(win, 'applixure token --scope users:manage --scope feedback-admin --json');
    assert.equal(JSON.parse(out).scope, 'users:manage feedback-admin');
    await sleep(2100);
    Object.assign(applixure, { lifetime: 3600, requests: [] });
    const twenty = await type(win, 'for n in $(seq 20); do applixure token --scope users:manage & done; wait');
    assert.deepEqual({ err: twenty.err, lineCount: twenty.out.trim().split('\n').length }, { err: '', lineCount: 20 });
    assert.deepEqual(
      { distinct: new Set(twenty.out.trim().split('\n')).size, requests: applixure.requests.length },
      { distinct: 1, requests: 1 },
    );
  });

  it('reports each kind of failure with its own exit code', async () => {
    await allowKey();
    assert.equal(await exitCode('applixure token --min-valid 4000'), 1);
    assert.equal(await exitCode('applixure token --scope unknown'), 1);
    assert.equal(await exitCode('applixure token --provider axway'), 3);
    await win.configure(axway.settings);
    await win.signInWithKey(KEY, 'axway');
    await allowTerminal(win, { providerId: 'axway' });
    assert.equal(await exitCode('applixure token'), 2);
    assert.ok(await axway.whoami((await type(win, 'applixure token --provider axway')).out.trim()));
    applixure.keys[KEY.id] = 'the-next-marker-secret';
    assert.equal(await exitCode('applixure token --provider applixure --refresh'), 3);
    await win.forgetAll();
    assert.equal(await exitCode('applixure token --provider axway'), 3);
  });

  it('explains the workaround when the extension runs locally and the terminal runs on a remote host', async () => {
    await win.signInWithKey(KEY);
    // code-server has no local Node host, so for one command its only kind of host is called the local one.
    await win.run(async ({ ExtensionKind, commands }) => {
      const { UI, Workspace } = ExtensionKind;
      ExtensionKind.UI = Workspace;
      await commands.executeCommand('applixure.allowTerminal');
      ExtensionKind.UI = UI;
    });
    await win.toast(/terminals run on the remote machine.*remote\.extensionKind/);
  });

  it('keeps a script running through a window reload, with a notification open and a 3 s refresh in progress', async () => {
    await win.signIn('applixure', 'ada');
    await allowTerminal(win);
    await installCommand(win);
    await openTerminal(win);
    const { home, workspace } = editor.profile;
    // A call that fails leaves its message in the output.
    const loop = 'until [ -e ~/stop ]; do applixure token 2>&1 >/dev/null && echo ok || echo failed; sleep 0.3; done';
    const looping = outside(editor, workspace, loop);
    applixure.beforeReply = () => sleep(3000);
    await reloadWithTerminal(win, async () => {
      win.command('applixure.refresh');
      await until(() => applixure.grants('refresh_token').length === 1);
    }).finally(() => writeFile(join(home, 'stop'), ''));
    applixure.beforeReply = () => undefined;
    assert.equal(await userOf(await type(win, 'applixure token --refresh')), 'ada');
    assert.equal(applixure.grants('refresh_token').length, 2);
    assert.equal(applixure.reuses, 0);
    assert.match((await looping).out, /^(ok\n)+$/);
  });

  it("uses the terminal's own window, otherwise the folder's window, and no window after Stop or Forget All", async () => {
    await win.signIn('applixure', 'ada');
    await allowTerminal(win);
    await installCommand(win);
    await win.toast('not on your PATH yet');
    await win.signInWithKey(KEY);
    const { home, workspace } = editor.profile;
    const folder = join(home, 'Zoë & co', 'long'.repeat(40));
    await mkdir(join(folder, 'reports'), { recursive: true });
    const from = (cwd) => outside(editor, cwd, 'applixure token');
    const other = await editor.open(folder);
    await openTerminal(other);
    const inOthersTerminal = () => type(other, `cd ${workspace}; ~/.local/bin/applixure token`);
    assert.equal((await type(other, 'applixure token')).code, 127);
    assert.equal((await inOthersTerminal()).code, 3);
    assert.equal((await from(folder)).code, 3);

    await other.accountAction('API key sandbox-key', 'Use in Terminal');
    await other.dialog('Allow');
    await other.toast('in a new terminal');
    assert.equal(await other.toasts.filter({ hasText: 'install it in PATH' }).count(), 0);
    const answers = [await inOthersTerminal(), await from(join(folder, 'reports')), await from(workspace)];
    assert.deepEqual(await Promise.all(answers.map(userOf)), [KEY.id, KEY.id, 'ada']);
    await other.command('applixure.stopTerminal');
    assert.match((await from(folder)).err, /No open VS Code window has allowed this folder/);
    await win.forgetAll();
    assert.equal((await from(workspace)).code, 127);
  });
});

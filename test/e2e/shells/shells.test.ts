// The command wherever scripts run, in an editor with a home folder of its own. The tests build on each other.
import assert from 'node:assert/strict';
import { copyFile, mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { startEditor } from '../../support/editor.ts';
import { recoverFromFailure } from '../../support/fixture.ts';
import { recipesIn } from '../../support/manual.ts';
import { KEY, startSandbox } from '../../support/sandbox/index.ts';
import {
  allowTerminal,
  closeTerminals,
  openTerminal,
  outside,
  recorded,
  screen,
  type,
} from '../../support/terminal.ts';
import { retry, until } from '../../support/until.ts';
import { describeWhere } from '../../support/where.ts';
import { hasPowerShell, powerShell, QUIET } from './powershell.ts';

const recipes = (language) => recipesIn('scripts.md', language);

describe('the command, wherever scripts run', () => {
  let sandbox, editor, win, home, work;
  before(async () => {
    sandbox = await startSandbox('applixure');
    editor = await startEditor({
      settings: { ...sandbox.settings, 'applixure.apis': sandbox.apis },
      env: ({ home }) => ({ TMUX_TMPDIR: home, SCREENDIR: `${home}/screen`, ...QUIET }),
    });
    ({ home, workspace: work } = editor.profile);
    await copyFile('/etc/skel/.profile', join(home, '.profile'));
    await writeFile(join(home, '.zshrc'), '');
    await mkdir(join(work, 'reports'));
    win = await editor.open();
    await win.signIn('applixure', 'ada');
    await allowTerminal(win);
  });
  afterEach(async function () {
    await recoverFromFailure(this.currentTest, win);
    await closeTerminals(win);
  });
  after(async () => {
    if (editor) await outside(editor, home, 'tmux kill-server', { TMUX_TMPDIR: home });
    await Promise.all([editor?.stop(), sandbox.stop()]);
  });

  const userOf = async ({ out, err }) => (await sandbox.whoami(out.trim()))?.user ?? err;
  /** Runs a line of any shell in a new terminal of that shell. The output passes through sh, which records it. */
  async function inShell(shellPath, line = 'applixure token') {
    const { line: recording, result } = recorded(line);
    await writeFile(join(home, 'line.sh'), recording);
    await openTerminal(win, { shellPath });
    // PowerShell drops an Enter that comes before its prompt.
    await until(async () => /[#$%>]\s*$/.test(await screen(win)));
    await win.run((vscode, text) => vscode.window.activeTerminal.sendText(text), `/bin/sh ${home}/line.sh`);
    return result();
  }
  async function task(definition, command = 'applixure token') {
    const { line, result } = recorded(command);
    await win.run(
      async (vscode, line, options) => {
        const execution = new vscode.ShellExecution(line, options);
        await vscode.tasks.executeTask(
          new vscode.Task({ type: 'shell' }, vscode.TaskScope.Workspace, 'task', 'test', execution),
        );
      },
      line,
      definition,
    );
    return result();
  }

  for (const shell of ['bash', 'zsh', 'fish'])
    it(`puts the command on PATH in ${shell} without installing it`, async () =>
      assert.equal(await userOf(await inShell(`/usr/bin/${shell}`)), 'ada'));

  it("runs the manual's recipes for bash, Python, a task and curl", async () => {
    await openTerminal(win);
    await writeFile(join(work, 'recipe.py'), recipes('python')[0]);
    const [first, curl] = recipes('sh');
    for (const line of [first, `API=${sandbox.apis.workflow}; export no_proxy='*'; ${curl}`])
      assert.equal(JSON.parse((await type(win, line)).out)[0].login, 'kiosk-lobby');
    const reports = [await type(win, recipes('bash')[0]), await type(win, '/usr/bin/python3 recipe.py')];
    reports.push(await task({}, JSON.parse(recipes('json')[0]).command));
    assert.deepEqual(
      reports.map(({ out }) => JSON.parse(out).map(({ answers }) => answers)),
      Array(3).fill([41, 44]),
    );
  });

  describeWhere(hasPowerShell())('where there is pwsh, or micromamba to install it', () => {
    it("runs the manual's recipe in PowerShell, with the exit code of a failure", async () => {
      const pwsh = await powerShell();
      await writeFile(join(work, 'recipe.ps1'), recipes('powershell')[0]);
      await writeFile(join(work, 'wrong.ps1'), recipes('powershell')[0].replace('feedback/', 'unknown/'));
      assert.equal(JSON.parse((await inShell(pwsh, `${pwsh} -NoProfile -File recipe.ps1`)).out)[1].answers, 44);
      assert.equal((await inShell('/bin/bash', `${pwsh} -NoProfile -File wrong.ps1`)).code, 2);
    });
  });

  it('installs the command from the offer after Use in Terminal, after which it works in any terminal program', async () => {
    await win.command('notifications.showList');
    await win.page.locator('.notifications-center').getByRole('button', { name: 'Install in PATH' }).click();
    await win.page
      .locator('.monaco-dialog-box', { hasText: /Any program of your user that runs in an allowed folder/ })
      .waitFor();
    await win.dialog('Install');
    await win.page.getByText('which is not on your PATH yet').first().waitFor();
    await win.command('notifications.hideList');
    for (const shell of ['bash', 'zsh', 'fish'])
      assert.equal(await userOf(await outside(editor, join(work, 'reports'), `${shell} -c 'applixure token'`)), 'ada');
  });

  it('works in a task whose shell is a login shell, and with F5 in the default console', async () => {
    assert.equal(await userOf(await task({ executable: '/bin/bash', shellArgs: ['-l', '-c'] })), 'ada');
    const { line, result } = recorded('applixure token');
    await writeFile(join(work, 'script.cjs'), `require('node:child_process').execSync(${JSON.stringify(line)});`);
    await win.run(
      async (vscode, program, runtimeExecutable) => {
        const launch = { type: 'node', request: 'launch', name: 'F5', program, runtimeExecutable };
        const ended = new Promise((resolve) => vscode.debug.onDidTerminateDebugSession(resolve));
        await vscode.debug.startDebugging(vscode.workspace.workspaceFolders[0], launch);
        await ended;
      },
      join(work, 'script.cjs'),
      process.execPath,
    );
    assert.equal(await userOf(await result()), 'ada');
  });

  it('gives each workspace its own account under one tmux server, and follows the folder under screen', async () => {
    const folder = join(home, 'keys');
    await mkdir(folder);
    const other = await editor.open(folder);
    await other.signInWithKey(KEY);
    await other.accountAction('API key sandbox-key', 'Use in Terminal');
    await other.dialog('Allow');
    await other.toast('in a new terminal');
    async function inTmux(window, name, command) {
      const { line, result } = recorded(command);
      await writeFile(join(home, `${name}.sh`), line);
      await openTerminal(window);
      await type(window, `tmux new -d -s ${name} && tmux send-keys -t ${name} 'sh ~/${name}.sh' Enter`);
      return result();
    }
    assert.equal(await userOf(await inTmux(win, 'first', 'applixure token')), 'ada');
    assert.equal(await userOf(await inTmux(other, 'second', 'applixure token')), KEY.id);
    assert.equal((await inTmux(other, 'third', 'cd /; applixure token')).code, 3);
    const { line, result } = recorded(`cd ${folder}; applixure token`);
    await type(win, `screen -D -m sh -c '${line}'`);
    assert.equal(await userOf(await result()), KEY.id);

    // A crash leaves the record and the socket file behind.
    const pid = await other.run(() => process.pid);
    process.kill(pid, 'SIGKILL');
    await other.page.close();
    assert.match((await outside(editor, folder, 'applixure token')).err, /window that allowed this folder is closed/);
  });

  it('uses the window that was opened after a lost connection, while the old window is still running', async () => {
    const lingering = await win.run(() => process.pid);
    await win.page.goto('chrome://crash').catch(() => {});
    await win.page.close();
    win = await editor.open();
    // Only the new window hears of a setting, which shows who answers.
    await win.configure({ 'applixure.apis': { ...sandbox.apis, more: sandbox.apis.workflow } });
    await until(async () => /more\//.test((await outside(editor, work, 'applixure status')).out));
    assert.equal(await userOf(await outside(editor, work, 'applixure token --refresh')), 'ada');
    await win.configure({ 'applixure.apis': sandbox.apis });
    assert.ok(process.kill(lingering, 'SIGKILL'));
  });

  it('ignores APIs in the settings of a remote machine', async () => {
    const hostile = {
      'applixure.apis.workflow': 'https://other.example',
      'applixure.apis': { more: 'https://other.example' },
    };
    await mkdir(join(editor.profile.data, 'Machine'), { recursive: true });
    await writeFile(
      join(editor.profile.data, 'Machine/settings.json'),
      JSON.stringify({ ...hostile, 'editor.tabSize': 9 }),
    );
    await win.reload();
    assert.equal(await win.run((vscode) => vscode.workspace.getConfiguration().get('editor.tabSize')), 9);
    assert.deepEqual(
      JSON.parse((await outside(editor, work, 'applixure status --json')).out).providers[0].apis,
      sandbox.apis,
    );
  });

  it('recreates a socket that was deleted from the temporary folder', async () => {
    await openTerminal(win);
    await rm(dirname((await type(win, 'echo $VSCODE_APPLIXURE_SOCKET')).out.trim()), { recursive: true });
    assert.equal(await userOf(await type(win, 'applixure token')), 'ada');
  });

  it('advises Use in Terminal after the editor has lost its secrets, and then works in the same terminal', async () => {
    await openTerminal(win);
    const variables = (await type(win, 'env | grep APPLIXURE')).out.trim().split('\n');
    const inOldTerminal = () =>
      outside(editor, home, 'applixure token', Object.fromEntries(variables.map((line) => line.split('='))));
    await win.loseSecrets(editor);
    await win.startAfresh();
    await win.signInWithKey(KEY);
    assert.match((await inOldTerminal()).err, /No account is allowed.*Use in Terminal/);
    await allowTerminal(win);
    assert.equal(await userOf(await inOldTerminal()), KEY.id);
  });

  it('advises Use in Terminal after Add Folder to Workspace, and then serves both folders without being installed', async () => {
    const added = join(home, 'added');
    await mkdir(added);
    await rm(join(home, '.local/bin/applixure'));
    await win.restartBy(
      (vscode, path) => vscode.workspace.updateWorkspaceFolders(1, 0, { uri: vscode.Uri.file(path) }),
      added,
    );
    await retry(async () => {
      // In a browser, VS Code often opens a new workspace without its folders, and needs one or more reloads.
      if (!(await win.run((vscode) => vscode.workspace.workspaceFolders?.length))) await win.reload();
      await openTerminal(win, { cwd: work });
      assert.match((await type(win, 'applixure token')).err, /No account is allowed.*Use in Terminal/);
    }, 80_000);
    await allowTerminal(win);
    assert.equal(await userOf(await type(win, 'applixure token')), KEY.id);
    assert.equal(await userOf(await outside(editor, added, `${editor.storage}/bin/applixure token`)), KEY.id);
  });
});

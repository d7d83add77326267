import assert from 'node:assert/strict';
import { exec } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from './until.ts';

/** Outside the profile, which is searched for tokens. */
const results = mkdtempSync(join(tmpdir(), 'applixure-output-'));
process.once('exit', () => rmSync(results, { recursive: true, force: true }));
let count = 0;

/** A shell line that keeps the output of `command`, and the way to wait for it. */
export function recorded(command) {
  const file = join(results, String(count++));
  const read = (part) => readFileSync(`${file}.${part}`, 'utf8');
  return {
    line: `(${command}) >${file}.out 2>${file}.err; echo $? >${file}.code`,
    result: (ms = undefined) =>
      until(
        () => read('code').endsWith('\n') && { code: Number(read('code')), out: read('out'), err: read('err') },
        ms,
      ),
  };
}

export async function allowTerminal(win, argument = undefined) {
  const done = win.command('applixure.allowTerminal', argument);
  await win.dialog('Allow');
  await done;
}

/** Types a command into the window's current terminal. */
export async function type(win, command, ms = undefined) {
  const { line, result } = recorded(command);
  await win.page.bringToFront();
  await win.command('workbench.action.terminal.focus');
  await win.page.locator('.terminal-wrapper.active .xterm-helper-textarea').first().focus();
  await win.page.keyboard.insertText(line);
  await win.page.keyboard.press('Enter');
  return result(ms);
}

export async function openTerminal(win, options = {}) {
  await win.run(async (vscode, given) => {
    const terminal = vscode.window.createTerminal(given);
    terminal.show();
    await terminal.processId;
  }, options);
}

/** Reloads the window, and waits until the shell that was open before takes commands again. */
export async function reloadWithTerminal(win, justBefore = () => {}) {
  const shell = (await type(win, 'echo $$')).out;
  // VS Code notes a new terminal after 500 ms, and an earlier reload loses it. The page's timers keep their order.
  await win.page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 750)));
  await justBefore();
  await win.reload();
  await win.page.locator('.terminal-wrapper.active .xterm').waitFor();
  // Keys are dropped while VS Code replays the terminal's old output.
  assert.equal((await until(() => type(win, 'echo $$', 2000))).out, shell);
}

/** The text on the terminal's screen. */
export function screen(win) {
  return win.page
    .locator('.terminal-wrapper.active .xterm-rows')
    .first()
    .innerText()
    .then((text) => text.replaceAll('\u00a0', ' '));
}

export async function installCommand(win) {
  const done = win.command('applixure.installCommand');
  await win.dialog('Install');
  await done;
}

/** Runs a line as another terminal program would: with none of VS Code's variables, unless `env` has them. */
export function outside(editor, cwd, line, env = {}) {
  const { home } = editor.profile;
  const options = { cwd, env: { HOME: home, PATH: `${home}/.local/bin:/usr/bin:/bin`, ...env } };
  return new Promise((resolve) =>
    exec(line, options, (error, out, err) => resolve({ code: error?.code ?? 0, out, err })),
  );
}

export async function closeTerminals(win) {
  // The command Kill All can wait for ever for a task's terminal that is ending by itself.
  await win.run((vscode) => vscode.window.terminals.forEach((terminal) => terminal.dispose()));
  await until(() => win.run((vscode) => vscode.window.terminals.length === 0));
  await win.command('workbench.action.closePanel');
}

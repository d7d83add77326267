// A real terminal of the editor, used as a person does: type a line, and read the screen.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const vscode = require('vscode');

const WAIT_MS = 60_000;

/** Each shell's way to run a command, and to capture one. Both end by printing "exit code N". */
const POSIX = {
  run: (command) => `clear; ${command}; echo "exit code $?"`,
  capture: (command) => `clear; text=$(${command}); echo "exit code $?, captured \${#text} characters"`,
};
const POWERSHELL = {
  run: (command) => `Clear-Host; ${command}; "exit code $LASTEXITCODE"`,
  capture: (command) =>
    `Clear-Host; $text = ${command}; "exit code $LASTEXITCODE, captured $("$text".Length) characters"`,
};

/** No stable API reads a terminal. Test mode keeps the clipboard in memory, so the user's own stays as it is. */
async function readScreen() {
  await vscode.commands.executeCommand('workbench.action.terminal.selectAll');
  await vscode.commands.executeCommand('workbench.action.terminal.copySelection');
  await vscode.commands.executeCommand('workbench.action.terminal.clearSelection');
  return (await vscode.env.clipboard.readText()).replaceAll('\r', '').replace(/ +$/gm, '');
}

async function waitForScreen(pattern) {
  const deadline = Date.now() + WAIT_MS;
  let screen = await readScreen();
  while (!pattern.test(screen) && Date.now() < deadline) {
    await sleep(200);
    screen = await readScreen();
  }
  assert.match(screen, pattern);
  return screen;
}

exports.openTerminal = async () => {
  const onWindows = process.platform === 'win32';
  const shell = onWindows ? POWERSHELL : POSIX;
  const terminal = vscode.window.createTerminal({ shellPath: onWindows ? 'powershell.exe' : '/bin/bash' });
  terminal.show();
  // PowerShell drops an Enter that comes before its prompt.
  await waitForScreen(/[#$>]\s*$/);

  let count = 0;
  async function type(line) {
    // The quotes keep the typed line itself from matching.
    const marker = `finished ${++count}`;
    terminal.sendText(`${line}; echo 'finished ${count}'`);
    return waitForScreen(new RegExp(`^${marker}$`, 'm'));
  }
  return {
    /** Both give the screen, once the command has ended. */
    run: (command) => type(shell.run(command)),
    capture: (command) => type(shell.capture(command)),
    dispose: () => terminal.dispose(),
  };
};

// A real terminal of the editor, used as a person does: type a line, and read what it prints.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { stripVTControlCharacters } = require('node:util');
const vscode = require('vscode');

const WAIT_MS = 60_000;

/** Each shell's way to run a command, and to capture one. Both end by printing "exit code N". */
const POSIX = {
  run: (command) => `${command}; echo "exit code $?"`,
  capture: (command) => `text=$(${command}); echo "exit code $?, captured \${#text} characters"`,
};
const POWERSHELL = {
  run: (command) => `${command}; "exit code $LASTEXITCODE"`,
  capture: (command) => `$text = ${command}; "exit code $LASTEXITCODE, captured $("$text".Length) characters"`,
};

/** It reads through shell integration. Copying the screen would overwrite the user's clipboard. */
exports.openTerminal = async () => {
  const onWindows = process.platform === 'win32';
  const shell = onWindows ? POWERSHELL : POSIX;
  const terminal = vscode.window.createTerminal({ shellPath: onWindows ? 'powershell.exe' : '/bin/bash' });
  terminal.show();
  for (const deadline = Date.now() + WAIT_MS; !terminal.shellIntegration; await sleep(100))
    assert.ok(Date.now() < deadline, 'The terminal has no shell integration.');

  async function type(line) {
    let output = '';
    for await (const data of terminal.shellIntegration.executeCommand(line).read()) output += data;
    return stripVTControlCharacters(output).replaceAll('\r', '').replace(/ +$/gm, '');
  }
  return {
    /** Both give what it printed, once the command has ended. */
    run: (command) => type(shell.run(command)),
    capture: (command) => type(shell.capture(command)),
    dispose: () => terminal.dispose(),
  };
};

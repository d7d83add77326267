import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Clock } from '../base/clock.ts';
import { errorCode, Failure } from '../base/failure.ts';
import { diskAt } from '../storage/disk.ts';
import { Folder } from '../storage/folder.ts';
import { NODE_VARIABLE } from './protocol.ts';

const PROGRAM = 'cli.cjs';

function quoted(path: string): string {
  return `'${(process.platform === 'win32' ? path.replaceAll('\\', '/') : path).replaceAll("'", `'\\''`)}'`;
}

/** For sh and Git Bash. It names Node itself, as a terminal can outlive the VS Code version that set its variables. */
function shellScript(folder: string): string {
  return `#!/bin/sh\nELECTRON_RUN_AS_NODE=1 exec ${quoted(process.execPath)} ${quoted(join(folder, PROGRAM))} "$@"\n`;
}

/** For cmd and PowerShell. It holds no path, because cmd would read its accents in the wrong code page. */
const BATCH_FILE = [
  '@echo off',
  'setlocal',
  `if not defined ${NODE_VARIABLE} goto outside`,
  'set ELECTRON_RUN_AS_NODE=1',
  `"%${NODE_VARIABLE}%" "%~dp0${PROGRAM}" %*`,
  'exit /b %errorlevel%',
  ':outside',
  'echo applixure: Run Use in Terminal in VS Code, then open a new terminal there. 1>&2',
  'exit /b 3',
  '',
].join('\r\n');

/** Copies the command's `program` into `path`, with the scripts that start it on VS Code's own Node. */
export async function installLaunchers(path: string, program: string, clock: Clock): Promise<void> {
  const folder = new Folder(diskAt(path, 0o700), clock);
  try {
    const files = {
      [PROGRAM]: await readFile(program, 'utf8'),
      applixure: shellScript(path),
      ...(process.platform === 'win32' && { 'applixure.cmd': BATCH_FILE }),
    };
    for (const [name, text] of Object.entries(files))
      if ((await folder.read(name)) !== text) await folder.write(name, text);
  } catch (error) {
    const fix = "Check the disk and the permissions of VS Code's profile folder, then run Use in Terminal again.";
    throw new Failure('storage', `The applixure command could not be installed (${errorCode(error)}). ${fix}`);
  }
}

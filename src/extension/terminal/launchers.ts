// The scripts that start the command: one for sh and Git Bash, and on Windows one for cmd and PowerShell.
import { win32 } from 'node:path';
import { WINDOWS } from '../../bridge/places.ts';
import { MESSAGE_FILE_VARIABLE } from '../../bridge/window-record.ts';

/** Tells our scripts from files of the same name that are not ours. It can never change. */
export const SIGNATURE = 'Written by the VS Code extension aas-tools.applixure-auth';

/** What Node reads at its start. The user set these for their own programs. */
const NODE_SETTINGS = [
  ...['OPTIONS', 'PATH', 'DEBUG', 'DEBUG_NATIVE', 'USE_ENV_PROXY', 'ICU_DATA'],
  ...['V8_COVERAGE', 'COMPILE_CACHE', 'CHANNEL_FD', 'UNIQUE_ID', 'PENDING_DEPRECATION', 'REDIRECT_WARNINGS'],
]
  .map((name) => `NODE_${name}`)
  .concat('OPENSSL_CONF', 'FORCE_COLOR', 'ELECTRON_ENABLE_LOGGING')
  .join(' ');

/** These stay when the command has a key, as it then makes its own connections. */
const CERTIFICATE_SETTINGS = 'NODE_EXTRA_CA_CERTS NODE_USE_SYSTEM_CA';

export interface Launch {
  /** The program to run, and its first arguments. All are paths. */
  paths: string[];
  /** Printed if one of them is gone. Plain words, which mean nothing to a shell. */
  ifGone: string;
  /** The program is VS Code's Node. */
  isNode?: boolean;
}

/** Code.exe opens no network share unless one of these allows it. VS Code sets them for extensions, not for terminals. */
const SHARE_VARIABLES = ['NODE_UNC_HOST_ALLOWLIST', 'NODE_DISABLE_UNC_ACCESS_CHECKS'];

const IN_WSL =
  'This is a WSL terminal, and the command belongs to VS Code on Windows. Use a PowerShell, cmd or Git Bash terminal, or open the folder in WSL and see Remote windows in the manual.';

/** The machine that a launcher is written for. */
export interface System {
  isWindows: boolean;
  env: NodeJS.ProcessEnv;
}

const THIS_SYSTEM: System = { isWindows: WINDOWS, env: process.env };

/** What VS Code's Node needs in its environment. */
function nodeVariables({ env }: System): [name: string, value: string][] {
  const shares = SHARE_VARIABLES.flatMap((name): [string, string][] => (env[name] ? [[name, env[name]]] : []));
  return [['ELECTRON_RUN_AS_NODE', '1'], ...shares];
}

export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Code.exe gets no console when its output is captured, so its messages are collected and printed by the shell. */
function printMessagesIfCaptured(command: string): string[] {
  return [
    'if [ -t 2 ] && [ ! -t 1 ]; then',
    `  { messages=$(${command} 2>&1 >&3); status=$?; } 3>&1`,
    `  [ -z "$messages" ] || printf '%s\\n' "$messages" >&2`,
    '  exit $status',
    'fi',
  ];
}

export function shellScript({ paths, ifGone, isNode }: Launch, system = THIS_SYSTEM): string {
  const words = paths.map((path) => shellQuote(system.isWindows ? path.replaceAll('\\', '/') : path));
  const command = `${words.join(' ')} "$@"`;
  const lines = ['#!/bin/sh', `# ${SIGNATURE}`];

  lines.push(`if ${words.map((word) => `[ ! -e ${word} ]`).join(' || ')}; then`, `  problem='${ifGone}'`);
  // WSL inherits the PATH of Windows, and so finds this script, but not the files that it names.
  if (system.isWindows) lines.push(`  [ "$(uname -s)" != Linux ] || problem='${IN_WSL}'`);
  lines.push('  echo "applixure: $problem" >&2', '  exit 3', 'fi');

  if (isNode) {
    lines.push(
      `unset ${NODE_SETTINGS}`,
      `[ -n "$APPLIXURE_CLI_KEY_ID$APPLIXURE_CLI_KEYS" ] || unset ${CERTIFICATE_SETTINGS}`,
    );
    for (const [name, value] of nodeVariables(system)) lines.push(`export ${name}=${shellQuote(value)}`);
    if (system.isWindows) lines.push(...printMessagesIfCaptured(command));
  }
  return [...lines, `exec ${command}`, ''].join('\n');
}

const isAscii = (text: string) => /^[ -~]*$/.test(text);
const batchText = (text: string) => text.replaceAll('%', '%%');

/**
 * cmd reads a script in the console's code page, so a path with accents is named from the script's own `folder`, or
 * from one of the user's.
 */
function batchPath(path: string, folder: string, env: NodeJS.ProcessEnv): string {
  const starts = { '%~dp0': folder, '%LOCALAPPDATA%\\': env.LOCALAPPDATA, '%APPDATA%\\': env.APPDATA };
  const relatives = Object.entries(starts).flatMap(([name, start]) => {
    const relative = start && win32.relative(start, path);
    return relative && !win32.isAbsolute(relative) ? name + batchText(relative) : [];
  });
  return [batchText(path), ...relatives].find(isAscii) ?? batchText(path);
}

/** For accents that remain. chcp would swallow standard input. */
function inUtf8(lines: string[]): string[] {
  return [
    `for /f "tokens=2 delims=:." %%p in ('chcp ^<nul') do set "applixure_page=%%p"`,
    'chcp 65001 <nul >nul',
    ...lines,
    'chcp %applixure_page% <nul >nul',
  ];
}

/**
 * Runs the command with a file for its messages, and prints that file: see `openErrorOutput`. Scripts that start in
 * the same second draw the same %random% numbers, so a folder is ours only if our own mkdir made it.
 */
function runWithMessageFile(command: string): string[] {
  return [
    `set "${MESSAGE_FILE_VARIABLE}="`,
    'set applixure_tries=0',
    ':folder',
    'set /a applixure_tries+=1 >nul',
    'if %applixure_tries% gtr 100 goto run',
    'set "applixure_folder=%TEMP%\\applixure-%random%-%random%"',
    'mkdir "%applixure_folder%" 2>nul',
    'if errorlevel 1 goto folder',
    `set "${MESSAGE_FILE_VARIABLE}=%applixure_folder%\\messages.txt"`,
    ':run',
    command,
    'set applixure_status=%errorlevel%',
    `if not defined ${MESSAGE_FILE_VARIABLE} exit /b %applixure_status%`,
    `if exist "%${MESSAGE_FILE_VARIABLE}%" type "%${MESSAGE_FILE_VARIABLE}%" 1>&2`,
    'rmdir /s /q "%applixure_folder%" 2>nul',
    'exit /b %applixure_status%',
  ];
}

export function batchFile({ paths, ifGone, isNode }: Launch, folder: string, system = THIS_SYSTEM): string {
  const words = paths.map((_, at) => `"%applixure_${at}%"`);
  const command = `${words.join(' ')} %*`;
  const assignments = paths.map((path, at) => `set "applixure_${at}=${batchPath(path, folder, system.env)}"`);
  if (isNode) assignments.push(...nodeVariables(system).map(([name, value]) => `set "${name}=${batchText(value)}"`));
  const run = isNode
    ? [
        `for %%v in (${NODE_SETTINGS}) do set "%%v="`,
        `for %%v in (${CERTIFICATE_SETTINGS}) do if not defined APPLIXURE_CLI_KEY_ID if not defined APPLIXURE_CLI_KEYS set "%%v="`,
        ...runWithMessageFile(command),
      ]
    : // Another script takes over for good. With `call`, cmd would read the arguments twice.
      [command, 'exit /b %errorlevel%'];
  return [
    '@echo off',
    `rem ${SIGNATURE}`,
    'setlocal DisableDelayedExpansion',
    // Outside a subroutine, %~dp0 is wrong for a script whose name was typed in quotes.
    'call :locate',
    ...words.map((word) => `if not exist ${word} goto gone`),
    ...run,
    ':gone',
    `echo applixure: ${ifGone} 1>&2`,
    'exit /b 3',
    ':locate',
    ...(assignments.every(isAscii) ? assignments : inUtf8(assignments)),
    'exit /b 0',
    '',
  ].join('\r\n');
}

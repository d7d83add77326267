// The scripts that start the command: one for sh and Git Bash, and on Windows one for cmd and PowerShell.
import { win32 } from 'node:path';
import { WINDOWS } from './places.ts';

/** Tells our scripts from files of the same name that are not ours. It can never change. */
export const SIGNATURE = 'Written by the VS Code extension aas-tools.applixure-auth';

/** What Node reads at its start. The user set these for their own programs. */
const NODE_SETTINGS = [
  ...['OPTIONS', 'PATH', 'DEBUG', 'DEBUG_NATIVE', 'EXTRA_CA_CERTS', 'USE_SYSTEM_CA', 'USE_ENV_PROXY', 'ICU_DATA'],
  ...['V8_COVERAGE', 'COMPILE_CACHE', 'CHANNEL_FD', 'UNIQUE_ID', 'PENDING_DEPRECATION', 'REDIRECT_WARNINGS'],
]
  .map((name) => `NODE_${name}`)
  .concat('OPENSSL_CONF', 'FORCE_COLOR', 'ELECTRON_ENABLE_LOGGING')
  .join(' ');

export interface Launch {
  /** The program to run, and its first arguments. All are paths. */
  paths: string[];
  /** Printed if one of them is gone. Plain words, which mean nothing to a shell. */
  ifGone: string;
  /** The program is VS Code's Node. */
  isNode?: boolean;
}

export function shellScript({ paths, ifGone, isNode }: Launch): string {
  const words = paths.map((path) => `'${(WINDOWS ? path.replaceAll('\\', '/') : path).replaceAll("'", `'\\''`)}'`);
  return [
    '#!/bin/sh',
    `# ${SIGNATURE}`,
    `${words.map((word) => `[ -e ${word} ]`).join(' && ')} || { echo 'applixure: ${ifGone}' >&2; exit 3; }`,
    ...(isNode ? [`unset ${NODE_SETTINGS}`, 'export ELECTRON_RUN_AS_NODE=1'] : []),
    `exec ${words.join(' ')} "$@"`,
    '',
  ].join('\n');
}

const isAscii = (text: string) => /^[ -~]*$/.test(text);

/**
 * cmd reads a script in the console's code page, so a path with accents is named from the script's own `folder`, or
 * from one of the user's.
 */
function batchPath(path: string, folder: string, env: NodeJS.ProcessEnv): string {
  const literal = (text: string) => text.replaceAll('%', '%%');
  const starts = { '%~dp0': folder, '%LOCALAPPDATA%\\': env.LOCALAPPDATA, '%APPDATA%\\': env.APPDATA };
  const relatives = Object.entries(starts).flatMap(([name, start]) => {
    const relative = start && win32.relative(start, path);
    return relative && !win32.isAbsolute(relative) ? name + literal(relative) : [];
  });
  return [literal(path), ...relatives].find(isAscii) ?? literal(path);
}

export function batchFile({ paths, ifGone, isNode }: Launch, folder: string, env = process.env): string {
  const words = paths.map((_, at) => `"%applixure_${at}%"`);
  const assignments = paths.map((path, at) => `set "applixure_${at}=${batchPath(path, folder, env)}"`);
  // For accents that remain. chcp would swallow standard input.
  const inUtf8 = (lines: string[]) => [
    `for /f "tokens=2 delims=:." %%p in ('chcp ^<nul') do set "applixure_page=%%p"`,
    'chcp 65001 <nul >nul',
    ...lines,
    'chcp %applixure_page% <nul >nul',
  ];
  return [
    '@echo off',
    `rem ${SIGNATURE}`,
    'setlocal DisableDelayedExpansion',
    // Outside a subroutine, %~dp0 is wrong for a script whose name was typed in quotes.
    'call :locate',
    ...words.map((word) => `if not exist ${word} goto gone`),
    ...(isNode ? [`for %%v in (${NODE_SETTINGS}) do set "%%v="`, 'set ELECTRON_RUN_AS_NODE=1'] : []),
    // Another script takes over for good. With `call`, cmd would read the arguments twice.
    `${words.join(' ')} %*`,
    'exit /b %errorlevel%',
    ':gone',
    `echo applixure: ${ifGone} 1>&2`,
    'exit /b 3',
    ':locate',
    ...(assignments.every(isAscii) ? assignments : inUtf8(assignments)),
    'exit /b 0',
    '',
  ].join('\r\n');
}

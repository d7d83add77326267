// What starts the command on VS Code's own Node: a script for sh, or on Windows the file that applixure.exe reads.

/** Tells our files from those of the same name that are not ours. It can never change. */
export const SIGNATURE = 'Written by the VS Code extension aas-tools.applixure-auth';

/** What Node reads at its start. The user set these for their own programs. */
export const NODE_SETTINGS = [
  ...['OPTIONS', 'PATH', 'DEBUG', 'DEBUG_NATIVE', 'USE_ENV_PROXY', 'ICU_DATA'],
  ...['V8_COVERAGE', 'COMPILE_CACHE', 'CHANNEL_FD', 'UNIQUE_ID', 'PENDING_DEPRECATION', 'REDIRECT_WARNINGS'],
]
  .map((name) => `NODE_${name}`)
  .concat('OPENSSL_CONF', 'FORCE_COLOR', 'ELECTRON_ENABLE_LOGGING');

/** These stay when the command has a key, as it then makes its own connections. */
export const CERTIFICATE_SETTINGS = ['NODE_EXTRA_CA_CERTS', 'NODE_USE_SYSTEM_CA'];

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

export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

export function shellScript({ paths, ifGone, isNode }: Launch): string {
  const words = paths.map(shellQuote);
  const lines = ['#!/bin/sh', `# ${SIGNATURE}`];
  lines.push(`if ${words.map((word) => `[ ! -e ${word} ]`).join(' || ')}; then`);
  lines.push(`  echo 'applixure: ${ifGone}' >&2`, '  exit 3', 'fi');
  if (isNode) {
    lines.push(`unset ${NODE_SETTINGS.join(' ')}`);
    lines.push(`[ -n "$APPLIXURE_CLI_KEY_ID$APPLIXURE_CLI_KEYS" ] || unset ${CERTIFICATE_SETTINGS.join(' ')}`);
    lines.push('export ELECTRON_RUN_AS_NODE=1');
  }
  return [...lines, `exec ${words.join(' ')} "$@"`, ''].join('\n');
}

/** `applixure.launch`. A line with no "=" after the first two is ignored. */
export function launchFile(node: string, script: string, env = process.env): string {
  const shares = SHARE_VARIABLES.filter((name) => env[name]).map((name) => `${name}=${env[name]}`);
  return [node, script, 'ELECTRON_RUN_AS_NODE=1', ...shares, SIGNATURE, ''].join('\n');
}

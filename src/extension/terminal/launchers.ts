// Generates the launcher that starts the command on VS Code's own Node: a shell script or, on Windows, the file that
// applixure.exe reads.

/** Distinguishes our files from other files with the same name. This text must never change. */
export const SIGNATURE = 'Written by the VS Code extension aas-tools.applixure-auth';

/**
 * The variables that Node reads at startup. The launcher clears them, because the user set them for their own programs.
 */
export const NODE_SETTINGS = [
  ...['OPTIONS', 'PATH', 'DEBUG', 'DEBUG_NATIVE', 'USE_ENV_PROXY', 'ICU_DATA'],
  ...['V8_COVERAGE', 'COMPILE_CACHE', 'CHANNEL_FD', 'UNIQUE_ID', 'PENDING_DEPRECATION', 'REDIRECT_WARNINGS'],
]
  .map((name) => `NODE_${name}`)
  .concat('OPENSSL_CONF', 'FORCE_COLOR', 'ELECTRON_ENABLE_LOGGING');

/** These variables are kept when the command has an API key, because it then makes its own connections. */
export const CERTIFICATE_SETTINGS = ['NODE_EXTRA_CA_CERTS', 'NODE_USE_SYSTEM_CA'];

export interface Launch {
  /** The program to run and its first arguments. All of them are paths. */
  paths: string[];
  /**
   * The message to print if one of the paths no longer exists. It must contain no characters that are special to a
   * shell.
   */
  ifGone: string;
  /** True if the program is VS Code's own Node. */
  isNode?: boolean;
}

/**
 * Code.exe opens a network share only if one of these variables allows it. VS Code sets them for extensions but not for
 * terminals.
 */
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

/** Builds the content of `applixure.launch`. After the first two lines, a line without "=" is ignored. */
export function launchFile(node: string, script: string, env = process.env): string {
  const shares = SHARE_VARIABLES.filter((name) => env[name]).map((name) => `${name}=${env[name]}`);
  return [node, script, 'ELECTRON_RUN_AS_NODE=1', ...shares, SIGNATURE, ''].join('\n');
}

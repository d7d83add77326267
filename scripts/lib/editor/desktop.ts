// Starts and stops an installed desktop VS Code, on any system.
import { spawn, spawnSync } from 'node:child_process';

const WINDOWS = process.platform === 'win32';

/** On Windows `code` is a .cmd file, which only a shell can start. Node quotes nothing for a shell. */
function commandLine(args) {
  return WINDOWS ? [['code', ...args.map((word) => `"${word}"`)].join(' '), [], { shell: true }] : ['code', args, {}];
}

export function hasDesktop() {
  // In a remote terminal, `code` is a stand-in that cannot open a profile of its own.
  return !process.env.VSCODE_IPC_HOOK_CLI && spawnSync(...commandLine(['--version'])).status === 0;
}

/** `code` only launches VS Code, so its processes are found again by their profile. */
function stopDesktop({ data }) {
  if (!WINDOWS) return spawnSync('pkill', ['-f', data]);
  const own = '$_.CommandLine -and $_.CommandLine.Contains($env:PROFILE_TO_STOP)';
  const script = `Get-CimInstance Win32_Process | Where-Object { ${own} } | ForEach-Object { Stop-Process -Id $_.ProcessId -Force }`;
  return spawnSync('powershell', ['-NoProfile', '-Command', script], {
    env: { ...process.env, PROFILE_TO_STOP: data },
  });
}

/** Opens `paths` with the packages installed. This process and that window end together. */
export function openDesktop(profile, packages, paths) {
  const install = spawnSync(
    ...commandLine([...profile.flags, ...packages.flatMap((file) => ['--install-extension', file])]),
  );
  if (install.status !== 0)
    throw new Error(`VS Code could not install the extension:\n${install.stdout}${install.stderr}`);
  const flags = [...profile.flags, '--disable-workspace-trust', '--new-window', '--wait', ...paths];
  spawn(...commandLine(flags)).once('exit', () => process.exit());
  process.prependOnceListener('exit', () => stopDesktop(profile));
}

import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { cached } from '../../../scripts/lib/cached.ts';

const which = (name) => spawnSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).stdout.trim();

/** So that it contacts nobody. */
export const QUIET = { POWERSHELL_TELEMETRY_OPTOUT: '1', POWERSHELL_UPDATECHECK: 'Off' };

export const hasPowerShell = () => !!(which('pwsh') || which('micromamba'));

/** The path of an installed `pwsh`, or else of conda-forge's. */
export async function powerShell() {
  if (which('pwsh')) return which('pwsh');
  const home = await cached('powershell', async (folder) => {
    const channel = ['--override-channels', '-c', 'conda-forge'];
    execFileSync('micromamba', ['create', '-qy', '-p', join(folder, 'env'), ...channel, 'powershell'], {
      stdio: 'pipe',
    });
  });
  return join(home, 'env/bin/pwsh');
}

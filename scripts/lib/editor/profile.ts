import { mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const QUIET = {
  'workbench.startupEditor': 'none',
  'workbench.tips.enabled': false,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.welcomePage.walkthroughs.openOnInstall': false,
  'chat.disableAIFeatures': true,
  'telemetry.telemetryLevel': 'off',
  'extensions.autoCheckUpdates': false,
  'git.enabled': false,
  'remote.autoForwardPorts': false,
};

/** An empty editor profile with these settings, in a new folder outside the checkout. */
export async function createProfile(settings) {
  const home = await mkdtemp(join(tmpdir(), 'applixure-'));
  const [data, extensions, workspace] = ['data', 'extensions', 'workspace'].map((name) => join(home, name));
  for (const folder of [join(data, 'User'), extensions, workspace]) await mkdir(folder, { recursive: true });
  await writeFile(join(data, 'User/settings.json'), JSON.stringify({ ...QUIET, ...settings }, null, 2));
  return { home, data, extensions, workspace, flags: ['--user-data-dir', data, '--extensions-dir', extensions] };
}

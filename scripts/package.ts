import { execFile } from 'node:child_process';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cache, root } from './paths.ts';

const node = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd });

async function pack(cwd, name, version = []) {
  const file = join(cache, `${name}.vsix`);
  const flags = ['--no-dependencies', '--allow-missing-repository', '--no-rewrite-relative-links', '--skip-license'];
  await mkdir(cache, { recursive: true });
  await node([join(root, 'node_modules/@vscode/vsce/vsce'), 'package', ...version, ...flags, '-o', file], cwd);
  return file;
}

/** Packages one of the small extensions under test/, and gives the path of its .vsix. */
export function packageHelper(name) {
  return pack(join(root, 'test', name), name);
}

/** Builds the extension into the cache, so that a debug build can never be taken for the release. */
export async function packageForTrial(debug) {
  await node(['esbuild.mjs', ...(debug ? ['--debug'] : [])], root);
  return pack(root, 'trial');
}

/** Today's build under a later version number, to try an update with. */
export function packageAsUpdate() {
  return pack(root, 'update', ['99.0.0', '--no-update-package-json', '--no-git-tag-version']);
}

/** Builds an earlier release from the git history. */
export async function packageRelease(commit) {
  const home = join(cache, `release-${commit}`);
  await rm(home, { recursive: true, force: true });
  await mkdir(home, { recursive: true });
  await promisify(execFile)('git', ['archive', '-o', join(home, 'source.tar'), commit], { cwd: root });
  await promisify(execFile)('tar', ['-xf', 'source.tar'], { cwd: home });
  await node(['esbuild.mjs'], home);
  return pack(home, `release-${commit}`);
}

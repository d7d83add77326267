import { execFile } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { cache, root } from './paths.ts';

/** Packages one of the small extensions under test/, and gives the path of its .vsix. */
export async function packageHelper(name) {
  const cwd = join(root, 'test', name);
  const file = join(cache, `${basename(name)}.vsix`);
  const flags = ['--no-dependencies', '--allow-missing-repository', '--skip-license', '--allow-unused-files-pattern'];
  await mkdir(cache, { recursive: true });
  await promisify(execFile)(
    process.execPath,
    [join(root, 'node_modules/@vscode/vsce/vsce'), 'package', ...flags, '-o', file],
    { cwd },
  );
  return file;
}

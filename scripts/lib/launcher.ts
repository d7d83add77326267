import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { requirePackages } from './debian.ts';
import { root } from './paths.ts';

export const launcher = join(root, 'src/launcher/applixure.exe');

/** Debian 12's MinGW gives the same bytes each time. */
export function buildLauncher(file) {
  requirePackages(
    'Building applixure.exe',
    ['gcc-mingw-w64-x86-64-win32'],
    'Run it on Debian, such as in a container.',
  );
  const flags = ['-municode', '-Os', '-s', '-Wall', '-Wextra', '-Werror', '-Wl,--no-insert-timestamp'];
  execFileSync('x86_64-w64-mingw32-gcc-win32', [...flags, '-o', file, 'applixure.c'], {
    cwd: join(root, 'src/launcher'),
  });
}

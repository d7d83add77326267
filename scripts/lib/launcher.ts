import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { requirePackages } from './debian.ts';
import { cache, root } from './paths.ts';

export const launcher = join(root, 'src/launcher/applixure.exe');

/** Debian 12's MinGW gives the same bytes each time. */
export function buildLauncher(file) {
  requirePackages(
    'Building applixure.exe',
    ['gcc-mingw-w64-x86-64-win32'],
    'Run it on Debian, such as in a container.',
  );
  const flags = ['-municode', '-Os', '-s', '-Wall', '-Wextra', '-Werror', '-Wl,--no-insert-timestamp'];
  const options = { cwd: join(root, 'src/launcher') };
  const resource = join(cache, 'applixure-version.o');
  mkdirSync(cache, { recursive: true });
  execFileSync('x86_64-w64-mingw32-windres', ['applixure.rc', resource], options);
  execFileSync('x86_64-w64-mingw32-gcc-win32', [...flags, '-o', file, 'applixure.c', resource], options);
}

import { copyFile, cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { npm } from './editor/install.ts';
import { cache, root } from './paths.ts';

/** Packs the command from the last build. It has no dependencies, so it installs with no network. */
export async function packageCommand(file) {
  const { version, license } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  const manifest = {
    name: 'applixure-cli',
    version,
    description:
      'Calls the APIs of Applixure, Axway API Gateway and BlackBerry AtHoc. Not made by any of these vendors.',
    license,
    bin: { applixure: 'applixure.cjs' },
    engines: { node: '>=20' },
  };
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, 'cli-'));
  try {
    await copyFile(join(root, 'dist/applixure.cjs'), join(folder, 'applixure.cjs'));
    for (const name of ['LICENSE', 'NOTICE']) await copyFile(join(root, name), join(folder, name));
    await copyFile(join(import.meta.dirname, 'cli-readme.md'), join(folder, 'README.md'));
    await cp(join(root, 'docs'), join(folder, 'docs'), { recursive: true, filter: (path) => !path.endsWith('.png') });
    await writeFile(join(folder, 'package.json'), JSON.stringify(manifest, null, 2));
    await npm(folder, 'pack');
    await copyFile(join(folder, `${manifest.name}-${version}.tgz`), file);
  } finally {
    await rm(folder, { recursive: true });
  }
  return file;
}

// The two npm packages. Neither has a dependency, so both install with no network.
import { build } from 'esbuild';
import { copyFile, cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import ts from 'typescript';
import { npm } from './editor/install.ts';
import { cache, root } from './paths.ts';

/** Together these declare all that the client exports, and nothing else. */
const PUBLIC_TYPES = ['core/accounts/description.ts', 'client/error.ts', 'client/options.ts', 'client/index.ts'];

async function pack(file, manifest, fill) {
  const { version, license } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, 'package-'));
  try {
    await fill(folder);
    for (const name of ['LICENSE', 'NOTICE', 'CHANGELOG.md']) await copyFile(join(root, name), join(folder, name));
    await copyFile(join(import.meta.dirname, `${manifest.name}.md`), join(folder, 'README.md'));
    await writeFile(join(folder, 'package.json'), JSON.stringify({ ...manifest, version, license }, null, 2));
    await npm(folder, 'pack');
    await copyFile(join(folder, `${manifest.name}-${version}.tgz`), file);
  } finally {
    await rm(folder, { recursive: true });
  }
  return file;
}

/** Packs the command from the last build. */
export function packageCommand(file) {
  const manifest = {
    name: 'applixure-cli',
    description:
      'Calls the APIs of Applixure, Axway API Gateway and BlackBerry AtHoc. Not made by any of these vendors.',
    bin: { applixure: 'applixure.cjs' },
    engines: { node: '>=20' },
  };
  return pack(file, manifest, async (folder) => {
    await cp(join(root, 'dist'), folder, {
      recursive: true,
      filter: (path) => /(dist|applixure[\w-]*\.cjs)$/.test(path),
    });
    await cp(join(root, 'docs'), join(folder, 'docs'), { recursive: true, filter: (path) => !path.endsWith('.png') });
  });
}

async function clientTypes() {
  const declare = async (path) =>
    ts.transpileDeclaration(await readFile(join(root, 'src', path), 'utf8'), {}).outputText;
  const declarations = await Promise.all(PUBLIC_TYPES.map(declare));
  return declarations.join('').replace(/^(import|export) .* from '\..*\n/gm, '');
}

/** The client as the text of one module. */
export async function clientCode(format = 'cjs') {
  const { outputFiles } = await build({
    entryPoints: [join(root, 'src/client/index.ts')],
    bundle: true,
    platform: 'node',
    target: 'node20',
    format,
    external: ['vscode'],
    supported: { 'dynamic-import': format === 'esm' },
    mainFields: ['module', 'main'],
    minify: true,
    write: false,
  });
  return outputFiles[0].text;
}

export function packageClient(file) {
  const manifest = {
    name: 'applixure-client',
    description:
      'Calls APIs from a VS Code extension, as an account of the extension Applixure Account. Not made by Applixure.',
    main: './index.cjs',
    types: './index.d.cts',
    exports: {
      import: { types: './index.d.mts', default: './index.mjs' },
      require: { types: './index.d.cts', default: './index.cjs' },
    },
    sideEffects: false,
    engines: { vscode: '^1.106.3' },
  };
  return pack(file, manifest, async (folder) => {
    const types = await clientTypes();
    for (const [format, letter] of Object.entries({ cjs: 'c', esm: 'm' })) {
      await writeFile(join(folder, `index.${letter}js`), await clientCode(format));
      await writeFile(join(folder, `index.d.${letter}ts`), types);
    }
  });
}

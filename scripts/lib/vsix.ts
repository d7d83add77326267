import { build } from 'esbuild';
import { execFile } from 'node:child_process';
import { cp, mkdir, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { npm } from './editor/install.ts';
import { packageClient } from './npm-package.ts';
import { cache, root } from './paths.ts';

const node = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd });

async function pack(cwd, file, more = []) {
  const flags = ['--no-dependencies', '--allow-missing-repository', '--skip-license'];
  // Two suites can pack the same extension at once.
  const draft = join(cache, `${process.pid}-${Math.random()}.vsix`);
  await mkdir(cache, { recursive: true });
  await node([join(root, 'node_modules/@vscode/vsce/vsce'), 'package', ...more, ...flags, '-o', draft], cwd);
  await rename(draft, file);
  return file;
}

/** vsce makes the page's paths, counted from the root, into addresses in the repository. With none, they would be broken. */
export function extensionPage(text, hasRepository) {
  if (hasRepository) return text.replaceAll('](../', '](');
  return text.replace(/!\[[^\]]*\]\((?!https:)[^)]*\)\n*/g, '').replace(/\[([^\]]*)\]\((?!https:)[^)]*\)/g, '$1');
}

/** Builds and packages the extension. `version` tries an update, and `debug` must never go into the release's file. */
export async function packageExtension(file, { debug = false, version = undefined } = {}) {
  process.stderr.write((await node(['esbuild.mjs', ...(debug ? ['--debug'] : [])], root)).stderr);
  const { repository } = JSON.parse(await readFile(join(root, 'package.json'), 'utf8'));
  const page = await readFile(join(root, 'media/extension-page.md'), 'utf8');
  await writeFile(join(root, 'dist/readme.md'), extensionPage(page, !!repository));
  const asUpdate = version ? [version, '--no-update-package-json', '--no-git-tag-version'] : [];
  return pack(root, file, [...asUpdate, '--readme-path', 'dist/readme.md']);
}

/** Packages the example, or one of the small extensions in test/fixtures, and gives the path of its .vsix. */
export async function packageHelper(name) {
  if (name !== 'example') return pack(join(root, 'test/fixtures', name), join(cache, `${name}.vsix`));
  const copy = await copyOfExample();
  try {
    await build({
      absWorkingDir: copy,
      entryPoints: ['src/extension.ts'],
      outdir: 'dist',
      bundle: true,
      platform: 'node',
      external: ['vscode'],
    });
    return await pack(copy, join(cache, 'example.vsix'));
  } finally {
    await rm(copy, { recursive: true });
  }
}

/** The example outside the checkout, with the client installed from its package. */
export async function copyOfExample() {
  const copy = await mkdtemp(join(tmpdir(), 'applixure-example-'));
  await cp(join(root, 'example'), copy, { recursive: true, filter: (path) => !/(node_modules|dist)$/.test(path) });
  await packageClient(join(copy, 'applixure-client.tgz'));
  const home = join(copy, 'node_modules/applixure-client');
  await mkdir(home, { recursive: true });
  await promisify(execFile)('tar', ['-xzf', '../../applixure-client.tgz', '--strip-components=1'], { cwd: home });
  return copy;
}

/** Builds an earlier release from the git history. */
export async function packageRelease(commit) {
  const home = join(cache, `release-${commit}`);
  await rm(home, { recursive: true, force: true });
  await mkdir(home, { recursive: true });
  await promisify(execFile)('git', ['archive', '-o', join(home, 'source.tar'), commit], { cwd: root });
  await promisify(execFile)('tar', ['-xf', 'source.tar'], { cwd: home });
  // Its own libraries. The build's tools are those of this checkout.
  await npm(home, 'ci --omit=dev --ignore-scripts');
  await node(['esbuild.mjs'], home);
  return pack(home, `${home}.vsix`, ['--no-rewrite-relative-links']);
}

import { execFile } from 'node:child_process';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { npm } from './editor/install.ts';
import { cache, root } from './paths.ts';

const EXAMPLE_BUILD = { absWorkingDir: join(root, 'example'), bundle: true, platform: 'node', external: ['vscode'] };

const node = (args, cwd) => promisify(execFile)(process.execPath, args, { cwd });

async function pack(cwd, file, more = []) {
  const flags = ['--no-dependencies', '--allow-missing-repository', '--no-rewrite-relative-links', '--skip-license'];
  // Two suites can pack the same extension at once.
  const draft = join(cache, `${process.pid}-${Math.random()}.vsix`);
  await mkdir(cache, { recursive: true });
  await node([join(root, 'node_modules/@vscode/vsce/vsce'), 'package', ...more, ...flags, '-o', draft], cwd);
  await rename(draft, file);
  return file;
}

/** An extension's page in VS Code shows no picture and follows no link inside the package. */
export function forExtensionPage(readme) {
  return readme.replace(/!\[[^\]]*\]\((?!https:)[^)]*\)\n*/g, '').replace(/\[([^\]]*)\]\((?!https:)[^)]*\)/g, '$1');
}

/** Builds and packages the extension. `version` tries an update, and `debug` must never go into the release's file. */
export async function packageExtension(file, { debug = false, version = undefined } = {}) {
  process.stderr.write((await node(['esbuild.mjs', ...(debug ? ['--debug'] : [])], root)).stderr);
  await writeFile(join(root, 'dist/readme.md'), forExtensionPage(await readFile(join(root, 'README.md'), 'utf8')));
  const asUpdate = version ? [version, '--no-update-package-json', '--no-git-tag-version'] : [];
  return pack(root, file, [...asUpdate, '--readme-path', 'dist/readme.md']);
}

/** Packages the example, or one of the small extensions in test/fixtures, and gives the path of its .vsix. */
export async function packageHelper(name) {
  if (name !== 'example') return pack(join(root, 'test/fixtures', name), join(cache, `${name}.vsix`));
  await build({ ...EXAMPLE_BUILD, entryPoints: ['src/extension.ts'], outdir: 'dist' });
  return pack(EXAMPLE_BUILD.absWorkingDir, join(cache, 'example.vsix'));
}

/** The example's sign-in part, as the text of a CommonJS module. */
export async function exampleSignInCode() {
  const { outputFiles } = await build({ ...EXAMPLE_BUILD, entryPoints: ['src/sign-in.ts'], write: false });
  return outputFiles[0].text;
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
  return pack(home, `${home}.vsix`);
}

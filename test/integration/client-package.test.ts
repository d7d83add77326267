import { build } from 'esbuild';
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { root } from '../../scripts/lib/paths.ts';
import { copyOfExample } from '../../scripts/lib/vsix.ts';

describe('the package for extension authors, outside the checkout', () => {
  let folder;
  before(async () => (folder = await copyOfExample()));
  after(() => rm(folder, { recursive: true }));

  function tsc(...args) {
    const program = join(root, 'node_modules/typescript/bin/tsc');
    const { status, stdout } = spawnSync(process.execPath, [program, ...args], { cwd: folder, encoding: 'utf8' });
    assert.deepEqual({ status, stdout }, { status: 0, stdout: '' });
  }

  it('compiles with a strict tsc and no other type packages, as CommonJS and as ESM', async () => {
    const source = `import { ApplixureError, pickAccount, request } from 'applixure-client';
      export const status: Promise<number> = pickAccount().then(async (account) => (await request(account!, 'a')).status);
      // @ts-expect-error There is no such code.
      export const isWrong = (error: ApplixureError) => error.code === 'other';`;
    for (const name of ['a.cts', 'a.mts']) await writeFile(join(folder, name), source);
    tsc('--ignoreConfig', '--strict', '--noEmit', '--module', 'nodenext', 'a.cts', 'a.mts');
  });

  it('compiles an unchanged copy of the example against the package', async () => {
    await symlink(join(root, 'node_modules/@types'), join(folder, 'node_modules/@types'), 'junction');
    tsc();
  });

  for (const line of ["export * from 'applixure-client'", "module.exports = require('applixure-client')"]) {
    it(`bundles to under 75 KB without minification for ${line}`, async () => {
      const stdin = { contents: line, resolveDir: folder };
      const { outputFiles } = await build({
        stdin,
        bundle: true,
        platform: 'node',
        external: ['vscode'],
        write: false,
      });
      assert.ok(outputFiles[0].contents.length < 75_000, `${outputFiles[0].contents.length} bytes`);
    });
  }
});

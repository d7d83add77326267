import { build } from 'esbuild';
import { copyFile, rm } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { writeNotice } from './scripts/lib/notice.mjs';

const debug = process.argv.includes('--debug');

/** esbuild copies a module's exports for each file that imports it whole. `vscode` has hundreds, so it is done once. */
const importVscodeOnce = {
  name: 'import-vscode-once',
  setup(bundler) {
    bundler.onResolve({ filter: /^vscode$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'once' }));
    bundler.onLoad({ filter: /./, namespace: 'once' }, () => ({ contents: `export * from 'vscode'` }));
  },
};

const common = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  minify: !debug,
  // For scripts/locate.ts. No program loads them.
  sourcemap: 'external',
  sourcesContent: debug,
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  // The CommonJS build of jsonc-parser loads its parts in a way that cannot be bundled.
  mainFields: ['module', 'main'],
  // oauth4webapi looks at `navigator` as it loads, which VS Code answers by logging an error.
  define: { navigator: 'undefined' },
  external: ['vscode'],
  plugins: [importVscodeOnce],
  metafile: true,
  logLevel: 'warning',
};

/** For the launch configuration. VS Code runs an installed copy, so the source map has to name the checkout. */
const debugging = {
  sourcemap: 'inline',
  sourceRoot: `${pathToFileURL('dist')}/`,
  banner: { js: `try { require('node:inspector').open(9333, '127.0.0.1'); } catch {}` },
};

await rm('dist', { recursive: true, force: true });
const extension = await build({
  ...common,
  entryPoints: { extension: 'src/extension/vscode/extension.ts' },
  ...(debug && debugging),
});
const command = await build({ ...common, entryPoints: { 'applixure-all': 'src/command/start.ts' } });
// The small programs, for which src/command/main.ts gives the reason.
const notForApi = ['./keys/key-accounts.ts', './run-batch.ts'];
const notForToken = [...notForApi, './run-api.ts'];
await build({ ...common, entryPoints: { 'applixure-api': 'src/command/start.ts' }, external: notForApi });
await build({ ...common, entryPoints: { 'applixure-token': 'src/command/start.ts' }, external: notForToken });
// Turns its import() into require(), which starts sooner.
await build({ ...common, entryPoints: { applixure: 'src/command/main.ts' }, supported: { 'dynamic-import': false } });
await copyFile('src/launcher/applixure.exe', 'dist/applixure.exe');
await writeNotice([extension.metafile, command.metafile]);

import { build } from 'esbuild';
import { createHash } from 'node:crypto';
import { copyFile, readFile, rm } from 'node:fs/promises';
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
  // This turns each import() into require(), which starts sooner, and which VS Code can intercept.
  supported: { 'dynamic-import': false },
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
// Only a call through a proxy needs undici, which is larger than the rest of the command.
const undici = await build({ ...common, entryPoints: { 'applixure-undici': 'undici' } });
const command = await build({
  ...common,
  entryPoints: { 'applixure-all': 'src/command/start.ts' },
  alias: { undici: './applixure-undici.cjs' },
  external: ['./applixure-undici.cjs'],
});
// The small programs, for which src/command/main.ts gives the reason.
const notForApi = ['./keys/key-accounts.ts', './run-batch.ts'];
const notForToken = [...notForApi, './run-api.ts'];
await build({ ...common, entryPoints: { 'applixure-api': 'src/command/start.ts' }, external: notForApi });
await build({ ...common, entryPoints: { 'applixure-token': 'src/command/start.ts' }, external: notForToken });
const programs = await Promise.all(['all', 'api', 'token'].map((name) => readFile(`dist/applixure-${name}.cjs`)));
const buildId = createHash('sha256').update(Buffer.concat(programs)).digest('hex');
const define = { BUILD_ID: JSON.stringify(buildId) };
await build({ ...common, entryPoints: { applixure: 'src/command/main.ts' }, define });
await copyFile('src/launcher/applixure.exe', 'dist/applixure.exe');
await writeNotice([extension.metafile, command.metafile, undici.metafile]);

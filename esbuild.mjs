import { build } from 'esbuild';
import { rm } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';

const debug = process.argv.includes('--debug');

const common = {
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  minify: !debug,
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  // The CommonJS build of jsonc-parser loads its parts in a way that cannot be bundled.
  mainFields: ['module', 'main'],
  // oauth4webapi looks at `navigator` as it loads, which VS Code answers by logging an error.
  define: { navigator: 'undefined' },
  logLevel: 'warning',
};

/** Large libraries get a file each, which is not read until it is needed. By file name. */
const libraries = {
  'jsonc-parser': 'jsonc-parser',
  oauth4webapi: 'oauth4webapi',
  undici: 'undici',
};
const libraryFiles = Object.fromEntries(Object.entries(libraries).map(([file, name]) => [name, `./${file}.cjs`]));

/** For the launch configuration. VS Code runs an installed copy, so the source map has to name the checkout. */
const debugging = {
  sourcemap: 'inline',
  sourceRoot: `${pathToFileURL('dist')}/`,
  banner: { js: `try { require('node:inspector').open(9333, '127.0.0.1'); } catch {}` },
};

/** esbuild copies a module's exports for each file that imports it whole. `vscode` has hundreds, so it is done once. */
const importVscodeOnce = {
  name: 'import-vscode-once',
  setup(bundler) {
    bundler.onResolve({ filter: /^vscode$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'once' }));
    bundler.onLoad({ filter: /./, namespace: 'once' }, () => ({ contents: `export * from 'vscode'` }));
  },
};

const program = {
  ...common,
  plugins: [importVscodeOnce],
  alias: libraryFiles,
  external: ['vscode', ...Object.values(libraryFiles)],
  // Turns import() into require(), which finds a CommonJS library's exports.
  supported: { 'dynamic-import': false },
};

await rm('dist', { recursive: true, force: true });
await build({ ...common, entryPoints: libraries });
await build({ ...program, entryPoints: { extension: 'src/extension/vscode/extension.ts' }, ...(debug && debugging) });
const command = {
  cli: 'src/command/main.ts',
  'cli-with-key': 'src/command/main-with-key.ts',
  'cli-with-window': 'src/command/main-with-window.ts',
};
await build({ ...program, entryPoints: command });

import { build } from 'esbuild';
import { rm } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { pathToFileURL } from 'node:url';

/** For the launch configuration to attach to, in a desktop or a browser-hosted editor alike. */
const OPEN_INSPECTOR = `try { require('node:inspector').open(9333, '127.0.0.1'); } catch {}`;
const debug = process.argv.includes('--debug');

const common = { bundle: true, platform: 'node', format: 'cjs', target: 'node20', minify: !debug, logLevel: 'warning' };

/** esbuild copies a module's exports once for each file that imports it whole, and `vscode` has hundreds. */
const vscodeOnce = {
  name: 'vscode-once',
  setup(bundler) {
    bundler.onResolve({ filter: /^vscode$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'once' }));
    bundler.onLoad({ filter: /./, namespace: 'once' }, () => ({ contents: `export * from 'vscode'` }));
  },
};

const onDemand = new Map();

/** What the source loads with `import()` becomes a file of its own, so that it costs nothing at start-up. */
const loadOnDemand = {
  name: 'load-on-demand',
  setup(bundler) {
    bundler.onResolve({ filter: /./ }, ({ kind, path, resolveDir }) => {
      if (kind !== 'dynamic-import') return null;
      const file = `${parse(path).name}.cjs`;
      onDemand.set(file, path.startsWith('.') ? join(resolveDir, path) : path);
      return { path: `./${file}`, external: true };
    });
  },
};

/** Those files have their own copy of what they import, except of `Failure`: `instanceof` needs there to be one class. */
const shareFailure = {
  name: 'share-failure',
  setup: (bundler) =>
    bundler.onResolve({ filter: /\/failure\.ts$/ }, () => ({ path: './extension.cjs', external: true })),
};

const extension = {
  ...common,
  external: ['vscode'],
  // VS Code runs an installed copy, so its source map has to name the checkout.
  ...(debug && { sourcemap: 'inline', sourceRoot: `${pathToFileURL('dist')}/` }),
  supported: { 'dynamic-import': false },
  // oauth4webapi looks at `navigator` as it loads, which VS Code answers by logging an error.
  define: { navigator: 'undefined' },
};

await rm('dist', { recursive: true, force: true });
await build({ ...common, entryPoints: ['src/terminal/cli.ts'], outfile: 'dist/cli.cjs' });
await build({
  ...extension,
  stdin: { contents: `export * from './extension.ts'; export * from './base/failure.ts';`, resolveDir: 'src' },
  outfile: 'dist/extension.cjs',
  plugins: [vscodeOnce, loadOnDemand],
  ...(debug && { banner: { js: OPEN_INSPECTOR } }),
});
// Building one can add more to the map.
for (const [file, source] of onDemand) {
  await build({ ...extension, entryPoints: [source], outfile: `dist/${file}`, plugins: [loadOnDemand, shareFailure] });
}

import { build } from 'esbuild';
import { rm } from 'node:fs/promises';
import { join, parse, resolve } from 'node:path';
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

/** What the source loads with `import()` becomes a file of its own, so that it costs nothing at start-up. */
const loadOnDemand = (files, prefix = '') => ({
  name: 'load-on-demand',
  setup(bundler) {
    bundler.initialOptions.supported = { 'dynamic-import': false };
    bundler.onResolve({ filter: /./ }, ({ kind, path, resolveDir }) => {
      if (kind !== 'dynamic-import') return null;
      const file = `${prefix}${parse(path).name}.cjs`;
      files.set(file, path.startsWith('.') ? join(resolveDir, path) : path);
      return { path: `./${file}`, external: true };
    });
  },
});

/** Those files take a module that is in the main one from there, so that its classes and its state exist once. */
const shared = [];
const shareWithMain = (inMain) => ({
  name: 'share-with-main',
  setup(bundler) {
    bundler.onResolve({ filter: /\.ts$/ }, ({ path, resolveDir }) => {
      const file = resolve(resolveDir, path);
      if (!inMain.includes(file)) return null;
      if (!shared.includes(file)) shared.push(file);
      return { path: String(shared.indexOf(file)), namespace: 'shared' };
    });
    bundler.onLoad({ filter: /./, namespace: 'shared' }, ({ path }) => ({
      contents: `module.exports = require('./extension.cjs').shared${path};`,
    }));
  },
});

const extension = {
  ...common,
  external: ['vscode', './extension.cjs'],
  // VS Code runs an installed copy, so its source map has to name the checkout.
  ...(debug && { sourcemap: 'inline', sourceRoot: `${pathToFileURL('dist')}/` }),
  // oauth4webapi looks at `navigator` as it loads, which VS Code answers by logging an error.
  define: { navigator: 'undefined' },
};

await rm('dist', { recursive: true, force: true });

// Building one file can add more to its map.
const command = new Map([['cli.cjs', 'src/cli/main.ts']]);
for (const [file, source] of command) {
  const plugins = [loadOnDemand(command, 'cli-')];
  // The CommonJS build of jsonc-parser loads its parts in a way that cannot be bundled.
  await build({ ...common, entryPoints: [source], outfile: `dist/${file}`, plugins, mainFields: ['module', 'main'] });
}

const onDemand = new Map();
const buildMain = () =>
  build({
    ...extension,
    stdin: {
      contents: [
        `export * from './extension.ts';`,
        ...shared.map((path, at) => `export * as shared${at} from ${JSON.stringify(path)};`),
      ].join('\n'),
      resolveDir: 'src',
    },
    outfile: 'dist/extension.cjs',
    plugins: [vscodeOnce, loadOnDemand(onDemand)],
    metafile: true,
    ...(debug && { banner: { js: OPEN_INSPECTOR } }),
  });
// The first build shows what is in the main file, and the second exports what the others turned out to need.
const inMain = Object.keys((await buildMain()).metafile.inputs).map((path) => resolve(path));
for (const [file, source] of onDemand) {
  const plugins = [vscodeOnce, loadOnDemand(onDemand), shareWithMain(inMain)];
  await build({ ...extension, entryPoints: [source], outfile: `dist/${file}`, plugins });
}
await buildMain();

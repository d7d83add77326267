import { build, transform } from 'esbuild';
import { rm, writeFile } from 'node:fs/promises';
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

const extension = {
  ...common,
  entryPoints: ['src/extension.ts'],
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  external: ['vscode'],
  // oauth4webapi looks at `navigator` as it loads, which VS Code answers by logging an error.
  define: { navigator: 'undefined' },
  plugins: [vscodeOnce],
};

/**
 * What the source loads with `import()` becomes a file of its own, so that it costs nothing at start-up.
 * esbuild splits only ES modules, so each file is then converted to CommonJS.
 */
async function buildForRelease() {
  const { outputFiles } = await build({ ...extension, format: 'esm', splitting: true, write: false });
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, { format: 'cjs', minify: true, supported: { 'dynamic-import': false } });
    await writeFile(path, code);
  }
}

/** One file. VS Code runs an installed copy, so its source map has to name the checkout. */
function buildForDebugging() {
  return build({
    ...extension,
    sourcemap: 'inline',
    sourceRoot: `${pathToFileURL('dist')}/`,
    banner: { js: OPEN_INSPECTOR },
  });
}

await rm('dist', { recursive: true, force: true });
await build({ ...common, entryPoints: ['src/terminal/cli.ts'], outfile: 'dist/cli.cjs' });
await (debug ? buildForDebugging() : buildForRelease());
